//! The ways to speed up a loop of one block whose gain only a schedule shows, so that the caller has to try them.

use crate::bypass::hazards;
use cdfg::{BlockId, FuncId, Program};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Speedup {
    /// This many iterations in each turn.
    Widen(u32),
    /// Loads take the stores of this many iterations from registers.
    Bypass(u32),
}

#[derive(Clone, Copy, Debug)]
pub struct LoopPlan {
    pub function: FuncId,
    pub block: BlockId,
    pub speedup: Speedup,
}

/// Whether a load of this refined loop may have to wait for a store of the iteration before.
pub fn has_hazards(program: &Program, function: FuncId, block: BlockId) -> bool {
    !hazards(&program.functions[function], block, &program.memories, 1).is_empty()
}
