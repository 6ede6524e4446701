//! The list scheduler: finds a block's least solution that the ports allow, with the time within each cycle.
//!
//! It is linear in the block's size, so every trial can afford it. The answers of the other solvers pass through it as
//! lower bounds, and so get their ports.
//!
//! One pass places the nodes, those that the hottest exit needs first. Constraints between iterations then raise lower
//! bounds, and the pass repeats until they hold, as in Bellman-Ford; if they never do, the interval is too small.

use crate::arrival::Operand;
use crate::chain::Chain;
use crate::operators::Turns;
use crate::problem::Answer;
use crate::reservations::Reservations;
use crate::system::{Constraint, NodeId, System, Work};
use crate::{Cycle, PortUse};
use cdfg::OpId;
use cdfg::predicate::Predicates;
use petgraph::Direction::{Incoming, Outgoing};
use petgraph::visit::EdgeRef;
use rustc_hash::FxHashMap;
use target::Picoseconds;

const MOST_PASSES: usize = 24;

#[derive(Clone, Default)]
pub struct Plan {
    pub interval: Option<Cycle>,
    /// Logic may run on across a clock edge, so that a path's delay is rounded up once and not at every stage.
    pub borrows: bool,
    /// Operations of a pipeline wait for their turn, so that they can share operators.
    pub takes_turns: bool,
    /// Extra time for every path that ends in this block.
    pub margin: Picoseconds,
    /// By node; empty for none.
    pub earliest: Vec<Cycle>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Moment {
    pub cycle: Cycle,
    pub offset: Picoseconds,
}

#[derive(Clone)]
pub struct Solution {
    pub interval: Option<Cycle>,
    /// The cycle in which each node reads its operands, and when its result is there.
    pub cycles: Vec<Cycle>,
    pub ready: Vec<Moment>,
    pub ports: FxHashMap<OpId, PortUse>,
    pub borrowed: Vec<OpId>,
    /// The cycle in which the longest wire into each node leaves its register.
    pub launched: Vec<Cycle>,
    /// The logic that ends last in each node.
    pub chains: Vec<Chain>,
    /// By how much the latest node misses its cycle.
    pub lateness: Picoseconds,
    pub takes_turns: bool,
}

impl Solution {
    pub fn answer(&self) -> Answer {
        Answer {
            cycles: self.cycles.clone(),
            choices: vec![0; self.cycles.len()],
        }
    }

    pub fn last_cycle(&self, system: &System<'_>) -> Cycle {
        let counts = |node: &NodeId| {
            self.interval.is_some() || matches!(system.graph[*node].job, Work::Exit(_))
        };
        system
            .graph
            .node_indices()
            .filter(counts)
            .map(|node| self.ready[node.index()].cycle)
            .max()
            .unwrap_or(0)
    }

    /// The cycle in which each exit leaves. In a pipeline the last iteration runs to its end first.
    pub fn exit_cycles(&self, system: &System<'_>) -> Vec<Cycle> {
        let last = self.last_cycle(system);
        let leaves = |(exit, node): (usize, &NodeId)| {
            if system.back_edge.is_some_and(|back| back != exit) {
                last
            } else {
                self.cycles[node.index()]
            }
        };
        system.exits.iter().enumerate().map(leaves).collect()
    }

    /// The cycles that the profiled run spends in the block.
    pub fn cost(&self, system: &System<'_>) -> f64 {
        let exits = system.context.function.blocks[system.block]
            .exits
            .iter()
            .zip(self.exit_cycles(system));
        let cycles = |position: usize, cycle: Cycle| {
            self.interval
                .filter(|_| system.back_edge == Some(position))
                .unwrap_or(cycle + 1)
        };
        exits
            .enumerate()
            .map(|(position, (exit, cycle))| exit.count * f64::from(cycles(position, cycle)))
            .sum()
    }
}

impl System<'_> {
    /// The chains that end in a register or a RAM, as far as that is known before binding.
    pub fn path_ends(&self, solution: &Solution) -> impl Iterator<Item = Chain> {
        let capture = self
            .context
            .options
            .device
            .capture(target::PathEnd::Register);
        self.graph.node_indices().filter_map(move |node| {
            let chain = solution.chains[node.index()];
            let is_stored = || {
                let mut users = self.graph.neighbors(node);
                self.needs_register(node)
                    && users
                        .any(|user| solution.cycles[user.index()] > solution.cycles[node.index()])
            };
            match self.graph[node].job {
                Work::Source(_) => None,
                Work::Logic(_) => is_stored().then(|| chain.then(capture)),
                _ => Some(chain),
            }
        })
    }

    pub fn solve_and_shorten(&self, plan: &Plan) -> Option<Solution> {
        Some(self.shorten_lifetimes(plan, self.solve(plan)?))
    }

    pub fn solve(&self, plan: &Plan) -> Option<Solution> {
        let order = self.priority_order();
        let mut predicates = Predicates::default();
        let mut earliest = plan.earliest.clone();
        earliest.resize(self.graph.node_count(), 0);
        // A pragma's interval holds for a loop that is too short to overlap, too.
        let block = &self.context.function.blocks[self.block];
        if let (None, Some(back), Some(interval)) = (
            plan.interval,
            self.context.function.only_back_edge(self.block),
            block.hints.interval,
        ) {
            let exit = self.exits[back].index();
            earliest[exit] = earliest[exit].max(interval.saturating_sub(1));
        }
        for _ in 0..MOST_PASSES {
            let solution = self.place(&order, plan, &earliest, &mut predicates)?;
            let mut is_settled = true;
            for edge in self.graph.edge_references() {
                if let (
                    &Constraint::After {
                        cycles,
                        iterations: iterations @ 1..,
                        ..
                    },
                    Some(interval),
                ) = (edge.weight(), plan.interval)
                {
                    let bound = (solution.cycles[edge.source().index()] + cycles)
                        .saturating_sub(iterations * interval);
                    is_settled &= solution.cycles[edge.target().index()] >= bound;
                    earliest[edge.target().index()] = earliest[edge.target().index()].max(bound);
                }
            }
            if is_settled {
                return Some(solution);
            }
        }
        None
    }

    /// A topological order: by the hottest exit that needs a node, then by the length of the path that follows it.
    fn priority_order(&self) -> Vec<NodeId> {
        let exits = &self.context.function.blocks[self.block].exits;
        let clock = u64::from(self.pace.clock);
        let mut keys = vec![(0u64, 0u64); self.graph.node_count()];
        for node in self.graph.node_indices().rev() {
            let (mut heat, mut height) = match self.graph[node].job {
                Work::Exit(exit) if self.back_edge.is_none() => {
                    ((exits[exit].count * 16.0) as u64, 0)
                }
                _ => (0, 0),
            };
            for edge in self.graph.edges_directed(node, Outgoing) {
                let length = match *edge.weight() {
                    Constraint::After {
                        iterations: 1.., ..
                    } => continue,
                    Constraint::After { cycles, .. } => u64::from(cycles) * clock,
                    Constraint::Data(_, delay) => delay.into(),
                    Constraint::Guard(_) => 0,
                };
                let after = keys[edge.target().index()];
                (heat, height) = (heat.max(after.0), height.max(after.1 + length));
            }
            keys[node.index()] = (
                heat,
                height
                    + match self.graph[node].job {
                        Work::Access(..) => clock / 2,
                        job => clock * u64::from(self.latency(job)),
                    },
            );
        }
        let mut order: Vec<NodeId> = self.graph.node_indices().collect();
        order.sort_by_key(|node| std::cmp::Reverse(keys[node.index()]));
        order
    }

    fn place(
        &self,
        order: &[NodeId],
        plan: &Plan,
        earliest: &[Cycle],
        predicates: &mut Predicates,
    ) -> Option<Solution> {
        let nodes = order.len();
        let cycles = vec![0; nodes];
        let ready = vec![Moment::default(); nodes];
        let mut solution = Solution {
            interval: plan.interval,
            cycles,
            ready,
            ports: FxHashMap::default(),
            borrowed: Vec::new(),
            launched: vec![0; nodes],
            chains: vec![Chain::launched(0); nodes],
            lateness: 0,
            takes_turns: plan.takes_turns,
        };
        let mut reservations = Reservations::default();
        let mut turns = plan.takes_turns.then(|| Turns::new(self));
        for &node in order {
            let mut cycle = earliest[node.index()];
            for edge in self.graph.edges_directed(node, Incoming) {
                cycle = cycle.max(match *edge.weight() {
                    Constraint::Data(..) => solution.ready[edge.source().index()].cycle,
                    Constraint::After {
                        cycles,
                        iterations: 0,
                        ..
                    } => solution.cycles[edge.source().index()] + cycles,
                    _ => 0,
                });
            }
            let job = self.graph[node].job;
            let room = self.deadline(job, plan.margin);
            // Waiting helps only while some operand is still being computed.
            let mut arrival = self.arrival(node, cycle, plan, &solution);
            while arrival.may_improve && arrival.end + self.pace.surcharge(arrival.chain) > room {
                cycle += 1;
                arrival = self.arrival(node, cycle, plan, &solution);
            }
            let unhindered = cycle;
            if let Work::Access(op, memory) = job {
                let first = cycle;
                loop {
                    let may_share = self.may_share(node, cycle, plan, &solution);
                    let slot = plan.interval.map_or(cycle, |interval| cycle % interval);
                    let disturbs =
                        self.rests(memory) && reservations.is_beside(memory, slot, plan.interval);
                    if !disturbs
                        && reservations.reserve(
                            self,
                            (op, memory),
                            (cycle, slot),
                            may_share,
                            predicates,
                        )
                    {
                        break;
                    }
                    cycle += 1;
                    if plan
                        .interval
                        .is_some_and(|interval| cycle > first + interval)
                    {
                        return None;
                    }
                }
            }
            if let (Work::Operator(_, body), Some(turns), Some(interval)) =
                (job, &mut turns, plan.interval)
            {
                cycle = turns.take(body, cycle, interval);
            }
            if cycle > unhindered {
                arrival = self.arrival(node, cycle, plan, &solution);
            }
            self.note_borrowing(node, cycle, arrival.end, plan, &mut solution);
            let lateness = arrival.end.saturating_sub(self.last_moment(job));
            solution.lateness = solution.lateness.max(lateness);
            solution.chains[node.index()] = arrival.chain;
            solution.cycles[node.index()] = cycle;
            solution.ready[node.index()] = match job {
                _ if self.latency(job) > 0 => Moment {
                    cycle: cycle + self.latency(job),
                    offset: self.launch(job),
                },
                // The pipeline is left only after the RAM's rest.
                Work::Access(_, memory) if self.rests(memory) => Moment {
                    cycle: cycle + 1,
                    offset: self.register_launch(),
                },
                Work::Logic(_) => Moment {
                    cycle,
                    offset: arrival.end,
                },
                _ => Moment {
                    cycle,
                    offset: self.register_launch(),
                },
            };
        }
        solution.ports = reservations.ports;
        Some(solution)
    }

    /// Whether the operands and guard of an access could pass one more multiplexer in `cycle`.
    fn may_share(&self, node: NodeId, cycle: Cycle, plan: &Plan, solution: &Solution) -> bool {
        let Work::Access(op, _) = self.graph[node].job else {
            return false;
        };
        let to_port = self.context.operand_delay(self.block, op, 0);
        let clock = self.pace.clock;
        let plan = Plan {
            borrows: false,
            earliest: Vec::new(),
            ..*plan
        };
        self.graph
            .edges_directed(node, Incoming)
            .all(|edge| match *edge.weight() {
                Constraint::Data(value, _) | Constraint::Guard(value) => {
                    let delay =
                        self.context.delays[value].route + self.context.sharing_delay() + to_port;
                    let operand = Operand {
                        source: edge.source(),
                        value,
                        delay,
                        cycle,
                        room: clock,
                    };
                    solution.ready[operand.source.index()].cycle <= cycle
                        && self.passed(operand, &plan, solution).end <= clock
                }
                Constraint::After { .. } => true,
            })
    }
}
