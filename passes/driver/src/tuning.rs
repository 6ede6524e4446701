//! Tries to widen each hot loop, or to bypass its stores, and keeps what its schedule shows to pay.
//!
//! All loops take their next step in the same trial. With multicycle paths a recurrence is rounded up only once, so
//! `profile` may widen a loop that the other flows do not.

use crate::draft::{Aim, Draft};
use cdfg::{BlockId, FuncId, Program};
use schedule::{Goals, Limit, Options, Schedule, ValueSet};
use transform::{LoopPlan, Speedup};

/// Each bypassed iteration is a comparator and a multiplexer arm before the load's users.
const DEEPEST_BYPASS: u32 = 3;
/// The operations that all trials together may schedule.
const MOST_WORK: usize = 40_000;
/// A loop's further copies must save this many times what other changes must, since they rarely shrink anything else.
const PRICE_FACTOR: f64 = 2.0;
/// A widened loop must still go round this often on each entry.
const FEWEST_TURNS: f64 = 2.0;

/// A program whose loops are single blocks where they can be, but not yet widened.
pub struct Shape<'s> {
    pub options: &'s crate::options::Options<'s>,
    pub call_depth: u64,
    pub clock: target::Picoseconds,
    pub program: Program,
    pub outcome: transform::Shaped,
}

#[derive(Clone, Copy)]
struct Figures {
    interval: u32,
    /// Its cycles, and the cycles that its area is worth.
    worth: f64,
}

struct TunedLoop {
    next: LoopPlan,
    is_open: bool,
    taken: Option<LoopPlan>,
    best: Figures,
}

struct Trial {
    program: Program,
    schedule: Schedule,
}

impl<'s> Shape<'s> {
    pub fn refined(
        &self,
        plans: &[LoopPlan],
        observe: &mut dyn FnMut(&str, &Program),
    ) -> Draft<'s> {
        let mut program = self.program.clone();
        let options = self.options.transform_options(self.clock, self.call_depth);
        transform::refine(
            &mut program,
            &options,
            self.outcome.cycles_per_alm,
            plans,
            observe,
        );
        Draft {
            options: self.options,
            call_depth: self.call_depth,
            program,
            outcome: self.outcome.clone(),
            resting: Vec::new(),
        }
    }

    pub fn tune(&self) -> Vec<LoopPlan> {
        let mut size = self.program.operation_count();
        let is_hot = |&(function, block): &(FuncId, BlockId)| {
            let own = &self.program.functions[function];
            own.only_back_edge(block).is_some()
                && own.blocks[block].count() / 2.0
                    > self.price() * own.blocks[block].ops.len() as f64
        };
        let blocks = |id: FuncId| {
            self.program.functions[id]
                .blocks
                .ids()
                .map(move |block| (id, block))
        };
        let loops: Vec<_> = self
            .program
            .callees_first()
            .into_iter()
            .flat_map(blocks)
            .filter(is_hot)
            .collect();
        if loops.is_empty() || size > MOST_WORK {
            return Vec::new();
        }
        let plain = self.trial(&[]);
        let mut candidates: Vec<TunedLoop> = loops
            .into_iter()
            .filter_map(|site| self.candidate(&plain, site))
            .collect();
        let mut work = 0;
        while work + size <= MOST_WORK {
            work += size;
            for candidate in candidates.iter_mut() {
                candidate.is_open &= self.is_possible(&plain, candidate);
            }
            if !candidates.iter().any(|candidate| candidate.is_open) {
                break;
            }
            let plan = |candidate: &TunedLoop| {
                if candidate.is_open {
                    Some(candidate.next)
                } else {
                    candidate.taken
                }
            };
            let trial = self.trial(&candidates.iter().filter_map(plan).collect::<Vec<_>>());
            size = size.max(trial.program.operation_count());
            for candidate in candidates.iter_mut().filter(|candidate| candidate.is_open) {
                candidate.settle(self.figures(
                    &trial,
                    candidate.next.function,
                    candidate.next.block,
                ));
            }
        }
        candidates
            .into_iter()
            .filter_map(|candidate| candidate.taken)
            .collect()
    }

    fn price(&self) -> f64 {
        PRICE_FACTOR * self.outcome.cycles_per_alm
    }

    fn trial(&self, plans: &[LoopPlan]) -> Trial {
        let draft = self.refined(plans, &mut |_, _| ());
        let aim = Aim::safe(self.clock);
        let program = draft.with_units(aim, &[]);
        let options = Options {
            goals: Goals::Shortest,
            ..draft.schedule_options(aim)
        };
        Trial {
            schedule: tracing::info_span!("schedule")
                .in_scope(|| schedule::schedule(&program, &options, Some(&ValueSet::default()))),
            program,
        }
    }

    fn figures(&self, trial: &Trial, id: FuncId, block: BlockId) -> Option<Figures> {
        let function = &trial.program.functions[id];
        let timing = &trial.schedule.functions[id].blocks[block];
        let back = function.only_back_edge(block)?;
        let body = &function.blocks[block];
        let logic: f64 = body
            .ops
            .iter()
            .map(|&op| self.options.device.alms(function, op))
            .sum();
        let passed: u32 = body
            .exits
            .iter()
            .flat_map(|exit| &exit.args)
            .map(|&arg| function.width(arg))
            .sum();
        let used: std::collections::BTreeSet<_> = body
            .ops
            .iter()
            .filter_map(|&op| function.ops[op].kind.memory())
            .collect();
        let rams: u64 = used
            .into_iter()
            .map(|id| &trial.program.memories[id])
            .map(|memory| {
                self.options.device.fabric().blocks_filled(memory) * u64::from(memory.copies())
            })
            .sum();
        let alms = logic
            + target::price::REGISTER_BIT * f64::from(timing.held_bits + passed)
            + target::price::RAM_BLOCK * rams as f64;
        Some(Figures {
            interval: timing.duration(back),
            worth: timing.cycles(body) + self.price() * alms,
        })
    }

    fn candidate(&self, plain: &Trial, (function, block): (FuncId, BlockId)) -> Option<TunedLoop> {
        let best = self.figures(plain, function, block)?;
        let hints = plain.program.functions[function].blocks[block].hints;
        let limit = plain.schedule.functions[function].blocks[block]
            .limited_by
            .as_ref();
        let is_held_back = limit.is_some_and(Limit::may_yield_to_shorter_paths);
        let speedup = match () {
            _ if is_held_back && transform::has_hazards(&plain.program, function, block) => {
                Speedup::Bypass(1)
            }
            // The user has said how it is to be built.
            _ if hints.unroll.is_some()
                || hints.interval.is_some()
                || self.options.unroll_threshold.is_some() =>
            {
                return None;
            }
            _ => Speedup::Widen(2),
        };
        Some(TunedLoop {
            next: LoopPlan {
                function,
                block,
                speedup,
            },
            is_open: true,
            taken: None,
            best,
        })
    }

    fn is_possible(&self, plain: &Trial, candidate: &TunedLoop) -> bool {
        let function = &plain.program.functions[candidate.next.function];
        let body = &function.blocks[candidate.next.block];
        match (
            candidate.next.speedup,
            function.only_back_edge(candidate.next.block),
        ) {
            (Speedup::Widen(copies), Some(back)) => {
                let mut used = body
                    .ops
                    .iter()
                    .filter_map(|&op| function.ops[op].kind.memory());
                // A bus, a shared memory and a channel each take one access in a cycle.
                let is_narrow = |memory: &cdfg::Memory| {
                    memory.is_outside() && (memory.has_one_port() || memory.port().is_some())
                };
                !used.any(|id| is_narrow(&plain.program.memories[id]))
                    && body.count()
                        >= FEWEST_TURNS
                            * f64::from(copies)
                            * (body.count() - body.exits[back].count)
            }
            _ => candidate.best.interval > 1,
        }
    }
}

impl TunedLoop {
    fn settle(&mut self, tried: Option<Figures>) {
        let better = tried
            .filter(|tried| tried.worth < self.best.worth && tried.interval <= self.best.interval);
        if let Some(better) = better {
            (self.best, self.taken) = (better, Some(self.next));
        }
        (self.next.speedup, self.is_open) = match self.next.speedup {
            Speedup::Widen(copies) => (Speedup::Widen(2 * copies), better.is_some()),
            Speedup::Bypass(depth) => (Speedup::Bypass(depth + 1), depth < DEEPEST_BYPASS),
        };
    }
}
