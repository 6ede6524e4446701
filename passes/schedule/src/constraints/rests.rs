//! A RAM that rests is never used in two cycles that follow each other.
//!
//! A timing constraint names a RAM as a whole. So a path from its outputs back to its inputs has only one cycle if any
//! part of the program, however cold, uses the RAM in consecutive cycles.

use super::Reason;
use crate::system::{NodeId, System, Work};
use cdfg::MemId;
use cdfg::predicate::Predicates;

/// The next block may start with an access, so an exit waits a cycle after a store. A load's word takes that long anyway.
pub fn add(system: &mut System<'_>, _: &mut Predicates) {
    if system.is_pipeline {
        return;
    }
    for (_, store) in system.effects() {
        if !matches!(system.graph[store].job, Work::Access(_, memory) if system.rests(memory)) {
            continue;
        }
        let is_exit = |&node: &NodeId| matches!(system.graph[node].job, Work::Exit(_));
        let exits: Vec<NodeId> = system.graph.neighbors(store).filter(is_exit).collect();
        for exit in exits {
            system.order(store, exit, 1, 0, Reason::Port);
        }
    }
}

impl System<'_> {
    /// A pragma's interval comes first.
    pub fn rests(&self, memory: MemId) -> bool {
        let hints = self.context.function.blocks[self.block].hints;
        self.context.options.resting.contains(&memory) && !hints.is_pipeline_at_any_size()
    }
}
