//! Improves the constructed design by simulated annealing, or tries every design of a small graph.

use crate::{Correlation, Design, SchedulingGraph, Task};
use fastrand::Rng;

pub const MOST_OPERATIONS: usize = 8;
/// Moves per operation and per operation again, up to a number of operations placed.
const MOVES: usize = 24;
const MOST_WORK: usize = 7_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Objective {
    Mean,
    /// The conventional search, with every delay a constant.
    WorstCase,
}

impl Task<'_> {
    /// By how many registers and how much time a design misses the limits.
    pub fn excess(&self, graph: &SchedulingGraph) -> (usize, f64) {
        let late = self.max_time.map_or(0.0, |most| graph.worst - most);
        (
            self.registers.map_or(0, |most| graph.registers.len().saturating_sub(most)),
            if late > 1e-9 { late } else { 0.0 },
        )
    }

    /// What the search minimises, and the objective itself if the limits are met. The mean is never below the typical
    /// time, so it is not computed for a design that costs more than `most` anyway.
    pub(crate) fn cost(&self, design: &Design, objective: Objective, most: f64) -> (f64, Option<f64>) {
        let graph = self.scheduling_graph(design);
        let ((registers, late), average) = (self.excess(&graph), graph.total / design.order.len() as f64);
        let penalty = registers as f64 * graph.typical / 4.0 + late + 0.02 * average;
        let value = match objective {
            Objective::WorstCase => graph.worst,
            Objective::Mean if graph.typical + penalty > most => return (f64::INFINITY, None),
            Objective::Mean => self.finish_time(design, &graph, Correlation::Kept).mean,
        };
        (value + penalty, ((registers, late) == (0, 0.0)).then_some(value))
    }

    /// The best design that meets the limits, or else the one that comes nearest. `known` is one to start from.
    pub fn search(&self, objective: Objective, known: Option<&Design>, seed: u64) -> Design {
        let (listed, mut random, count) = (self.schedule(None), Rng::with_seed(seed), self.flow.operations.len());
        let starts = self
            .construct(objective)
            .into_iter()
            .chain(known.cloned())
            .chain([self.depth_first(listed.clone()), listed]);
        let mut best = ((true, f64::INFINITY), Design::default());
        let mut visit = |design: &Design, most: f64| {
            let (cost, value) = self.cost(design, objective, most);
            if (value.is_none(), value.unwrap_or(cost)) < best.0 {
                best = ((value.is_none(), value.unwrap_or(cost)), design.clone());
            }
            cost
        };
        let (mut cost, mut design) = starts
            .map(|design| (visit(&design, f64::INFINITY), design))
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap_or_default();
        let moves = (MOVES * count * count).min(MOST_WORK / (count * (1 + self.units.len() / 6)));
        let scale = (0..count).map(|op| self.module_of(op).mean).sum::<f64>() / count as f64;
        for step in 0..moves {
            let temperature = scale * 0.08 * (0.02f64).powf(step as f64 / moves as f64);
            let (changed, most) = (self.change(design.clone(), &mut random), cost - temperature * random.f64().ln());
            let own = visit(&changed, most);
            if own <= most {
                (cost, design) = (own, changed);
            }
        }
        best.1
    }

    fn change(&self, mut design: Design, random: &mut Rng) -> Design {
        let at = random.usize(..design.order.len());
        let (op, kind) = (design.order[at], random.u8(..10));
        let (old, new) = (design.units[op], random.usize(self.units_for(op)));
        match kind {
            // Two units change places from here on, or for a while.
            0..=3 => {
                let end = if kind < 2 { design.order.len() } else { design.order.len().min(at + random.usize(1..12)) };
                for unit in &design.order[at..end] {
                    let own = &mut design.units[*unit];
                    *own = if *own == old {
                        new
                    } else if *own == new {
                        old
                    } else {
                        *own
                    };
                }
            }
            4..=6 => design.units[op] = new,
            _ => {}
        }
        if kind >= 5 {
            design.order.remove(at);
            let operation = &self.flow.operations[op];
            let first =
                design.order.iter().rposition(|other| operation.operands.contains(other)).map_or(0, |place| place + 1);
            let last =
                design.order.iter().position(|other| operation.users.contains(other)).unwrap_or(design.order.len());
            design.order.insert(random.usize(first..=last), op);
        }
        design
    }

    /// The least mean over every order and every binding to units, if any meets the limits.
    pub fn exhaustive(&self) -> Option<Design> {
        let (mut best, mut design) =
            ((f64::INFINITY, None), Design { order: Vec::new(), units: vec![usize::MAX; self.flow.operations.len()] });
        self.extend(&mut design, &mut best);
        best.1
    }

    fn extend(&self, design: &mut Design, best: &mut (f64, Option<Design>)) {
        if design.order.len() == design.units.len() {
            let mean = self.cost(design, Objective::Mean, best.0 * 1.02).1;
            return mean
                .into_iter()
                .filter(|&mean| mean < best.0)
                .collect::<Vec<_>>()
                .into_iter()
                .for_each(|mean| *best = (mean, Some(design.clone())));
        }
        for (op, operation) in self.flow.operations.iter().enumerate() {
            if design.order.contains(&op) || !operation.operands.iter().all(|from| design.order.contains(from)) {
                continue;
            }
            // Units that nothing uses yet are all alike.
            let used = self.units_for(op).filter(|unit| design.units.contains(unit)).count();
            design.order.push(op);
            for unit in self.units_for(op).take(used + 1) {
                design.units[op] = unit;
                self.extend(design, best);
            }
            design.order.pop();
            design.units[op] = usize::MAX;
        }
    }
}
