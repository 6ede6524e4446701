//! Loop pipelining: the search for the least initiation interval, and for the reason why there is no lesser.

use crate::constraints::Reason;
use crate::placement::{Plan, Solution};
use crate::problem::Problem;
use crate::solve::{Search, integer_program, least_solution, modulo_search};
use crate::system::{NodeId, System};
use crate::{Cycle, Limit};
use cdfg::{MemId, OpId};
use target::{Picoseconds, price};

/// Intervals are tried one by one, so their number is bounded.
const MOST_TRIES: usize = 48;
/// A larger loop has only the list scheduler.
const MOST_SEARCHED_NODES: usize = 1500;
/// The constraints that backtracking may look at for one interval.
const MOST_WORK: usize = 400_000;
/// The integer program is for loops with at most so many binary variables, that run at least so often.
const MOST_BINARIES: usize = 64;
const FEWEST_ITERATIONS: f64 = 1000.0;
const MOST_BRANCHES: u64 = 200;

impl System<'_> {
    /// The best solution with an interval below `unpipelined`: the least interval that is `asked` for or possible,
    /// or, without a pragma, a longer one while that saves more in registers than it costs in cycles.
    ///
    /// No node may be later than `most_lateness`.
    pub fn pipeline(
        &self,
        asked: Option<Cycle>,
        unpipelined: Cycle,
        borrows: bool,
        most_lateness: Picoseconds,
    ) -> (Option<Solution>, Limit) {
        let (mut least, mut limit) = self.lower_bound(asked.unwrap_or(1));
        let affordable = self.context.function.blocks[self.block]
            .hints
            .least_interval;
        if affordable > least {
            (least, limit) = (affordable, Limit::Budget);
        }
        let mut best: Option<Solution> = None;
        for interval in (least..unpipelined).take(MOST_TRIES) {
            let solution = match self.at_interval(interval, borrows) {
                Ok(solution) if solution.lateness > most_lateness => {
                    limit = Limit::SlowOperation;
                    continue;
                }
                Ok(solution) if solution.last_cycle(self) >= interval => solution,
                Err(obstacle) if best.is_none() => {
                    limit = obstacle;
                    continue;
                }
                _ => break,
            };
            if let Some(faster) = &best {
                if asked.is_some()
                    || self.cost_with_registers(&solution) >= self.cost_with_registers(faster)
                {
                    break;
                }
                limit = Limit::Profile;
            }
            best = Some(solution);
        }
        (best, limit)
    }

    /// Its cycles, and the cycles that its registers are worth. All flows count alike, so they pipeline alike.
    pub fn cost_with_registers(&self, solution: &Solution) -> f64 {
        let control = if solution.interval.is_some() {
            price::CONTROL
        } else {
            0.0
        };
        let alms = price::registers(self.held_bits(solution)) + control;
        solution.cost(self) + alms * self.context.options.cycles_per_alm
    }

    fn lower_bound(&self, asked: Cycle) -> (Cycle, Limit) {
        let mut bound = (
            asked,
            if asked > 1 {
                Limit::Pragma
            } else {
                Limit::Nothing
            },
        );
        if let Some((memory, interval)) =
            self.busiest_ram().filter(|&(_, interval)| interval > asked)
        {
            bound = (interval, Limit::Ports(memory));
        }
        if bound.0 == 1 && self.rams().into_iter().any(|memory| self.rests(memory)) {
            bound = (2, Limit::SlowOperation);
        }
        let recurrence = self.recurrence();
        let interval = recurrence.least_interval(self.pace.clock);
        if interval > bound.0 {
            bound = (
                interval,
                Limit::Recurrence(recurrence.operations(self.pace.clock).to_vec()),
            );
        }
        bound
    }

    /// The list scheduler first, and the exact solvers where it fails.
    fn at_interval(&self, interval: Cycle, borrows: bool) -> Result<Solution, Limit> {
        let mut plan = Plan {
            interval: Some(interval),
            borrows,
            ..Plan::default()
        };
        let solution = match self.solve(&plan) {
            Some(solution) => solution,
            None => {
                plan = Plan {
                    earliest: self.search(interval)?,
                    borrows: false,
                    ..plan
                };
                self.solve(&plan).ok_or(Limit::Search)?
            }
        };
        if interval > 1 && !self.context.most_sharers.is_empty() {
            let sharing = Plan {
                takes_turns: true,
                ..plan.clone()
            };
            if let Some(smaller) = self.solve(&sharing) {
                return Ok(self.shorten_lifetimes(&sharing, smaller));
            }
        }
        Ok(self.shorten_lifetimes(&plan, solution))
    }

    fn search(&self, interval: Cycle) -> Result<Vec<Cycle>, Limit> {
        if self.graph.node_count() > MOST_SEARCHED_NODES {
            return Err(Limit::Search);
        }
        let mut problem = self.problem(Some(interval));
        self.add_chaining(&mut problem, 0);
        // In the order of their ends, one pass settles an iteration.
        problem
            .constraints
            .sort_by_key(|constraint| (constraint.iterations > 0, constraint.to));
        if let Err(conflict) = least_solution(&problem, &problem.first_choices()) {
            let nodes = conflict
                .0
                .into_iter()
                .map(|number| NodeId::new(problem.constraints[number].from));
            let operations: Vec<OpId> = nodes
                .filter_map(|node| self.graph[node].job.operation())
                .collect();
            return Err(Limit::Recurrence(operations));
        }
        match self.settle(&problem) {
            Search::Found(answer) if problem.verify(&answer).is_ok() => Ok(answer.cycles),
            Search::Impossible => Err(self
                .ram_at_fault(&problem)
                .map_or(Limit::Search, Limit::PortConflict)),
            _ => Err(Limit::Search),
        }
    }

    fn settle(&self, problem: &Problem<Reason>) -> Search {
        let slots = problem.interval.unwrap_or(1);
        let mut demands = vec![0; problem.capacities.len()];
        for demand in problem
            .operations
            .iter()
            .filter_map(|operation| operation.implementations[0].demand)
        {
            demands[demand.resource] += demand.amount;
        }
        if demands
            .iter()
            .zip(&problem.capacities)
            .any(|(&demand, &ports)| demand > ports * slots)
        {
            return Search::Impossible;
        }
        let is_hot = self.context.function.blocks[self.block].count() >= FEWEST_ITERATIONS;
        let is_small = problem.contenders().len() * slots as usize <= MOST_BINARIES;
        match modulo_search(problem, MOST_WORK) {
            Search::GaveUp if is_hot && is_small => integer_program(problem, MOST_BRANCHES),
            ended => ended,
        }
    }

    /// The first RAM with whose ports, and those of the RAMs before it, there is no schedule.
    fn ram_at_fault(&self, problem: &Problem<Reason>) -> Option<MemId> {
        let rams = self.rams();
        let fails_up_to = |last: usize| {
            let mut relaxed = problem.clone();
            for operation in &mut relaxed.operations {
                operation.implementations[0]
                    .demand
                    .take_if(|demand| demand.resource > last);
            }
            last + 1 == rams.len() || self.settle(&relaxed) == Search::Impossible
        };
        (0..rams.len())
            .find(|&last| fails_up_to(last))
            .map(|last| rams[last])
    }
}
