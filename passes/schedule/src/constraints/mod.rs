//! The families of constraints. Each has a file, and each constraint keeps its reason.

mod chaining;
mod dependence;
mod memory_order;
mod other_processes;
mod ports;
mod recurrence;
mod rests;

use crate::Cycle;
use crate::problem::{Difference, Problem};
use crate::system::{Constraint, System};
use cdfg::predicate::Predicates;
use cdfg::{MemId, OpId};
use petgraph::visit::EdgeRef;

/// The families that hold at any clock, in the order in which they are added.
pub const FAMILIES: &[fn(&mut System<'_>, &mut Predicates)] = &[
    dependence::add,
    memory_order::add,
    other_processes::add,
    recurrence::add,
    rests::add,
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    Operand(OpId),
    /// The path between the two is longer than a cycle.
    Chaining,
    /// The path would fit, but dilation gives it extra time.
    Dilation,
    /// A LegUp setting gives the operation a latency.
    Latency,
    /// An exit waits for the effects on its way.
    Exit,
    MemoryOrder(MemId),
    PrintOrder,
    /// The next iteration reads this parameter.
    Carried(OpId),
    /// An effect waits until its iteration is known to happen.
    Speculation,
    Port,
}

impl System<'_> {
    /// The block as a bare problem, in which each node is the operation of its number and each RAM the resource of
    /// its. It is without chaining, which `add_chaining` adds.
    pub fn problem(&self, interval: Option<Cycle>) -> Problem<Reason> {
        let mut problem = Problem::new(self.graph.node_count(), interval);
        for (operation, node) in problem.operations.iter_mut().zip(self.graph.node_weights()) {
            operation.implementations[0].latency = self.latency(node.job);
        }
        self.add_ports(&mut problem);
        for edge in self.graph.edge_references() {
            let difference = |gap: u32, reason| {
                Difference::new(
                    edge.source().index(),
                    edge.target().index(),
                    gap.into(),
                    reason,
                )
            };
            problem.constraints.push(match *edge.weight() {
                Constraint::Data(value, _) => Difference {
                    follows_result: true,
                    ..difference(0, Reason::Operand(value))
                },
                Constraint::After {
                    cycles,
                    iterations,
                    reason,
                } => Difference {
                    iterations,
                    ..difference(cycles, reason)
                },
                Constraint::Guard(_) => continue,
            });
        }
        problem
    }
}
