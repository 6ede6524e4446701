//! An operation's span beyond its own block: it can wait for the one block that needs it, and use that block's slack.

use cdfg::{BlockId, Function, IdVec, OpId};
use rustc_hash::FxHashSet;

#[derive(Clone, Copy, PartialEq)]
enum Needed {
    Nowhere,
    In(BlockId),
    InSeveral,
}

impl Needed {
    fn add(&mut self, other: Self) {
        *self = match (*self, other) {
            (Self::Nowhere, only) | (only, Self::Nowhere) => only,
            (known, other) if known == other => known,
            _ => Self::InSeveral,
        }
    }
}

/// The block to which each pure operation could move, with those of its own block that use it. It runs no more often there.
pub fn later_blocks(function: &Function) -> IdVec<OpId, Option<BlockId>> {
    let mut needed = function.ops.map(|_| Needed::Nowhere);
    let mut later = function.ops.map(|_| None);
    let homes = function.homes();
    for &id in function.cfg().order.iter().rev() {
        let block = &function.blocks[id];
        for value in block.exits.iter().flat_map(cdfg::Exit::operands) {
            needed[value].add(Needed::In(id));
        }
        for &op in block.ops.iter().rev() {
            if let Needed::In(user) = needed[op]
                && user != id
                && function.ops[op].kind.is_pure()
                && function.blocks[user].count() <= block.count()
                && !function.loops_to_itself(user)
            {
                later[op] = Some(user);
            }
            for &arg in &function.ops[op].args {
                let moves_along = homes[arg] == Some(id);
                needed[arg].add(Needed::In(later[op].filter(|_| moves_along).unwrap_or(id)));
            }
        }
    }
    later
}

/// Moves `first`, and what uses it in the block `from`, to the start of `to`. Those that have moved already are left alone.
pub fn postpone(function: &mut Function, first: OpId, from: BlockId, to: BlockId) {
    let mut moved = FxHashSet::default();
    let ops = &function.ops;
    let follows = |op: &mut OpId| {
        (*op == first || ops[*op].args.iter().any(|arg| moved.contains(arg))) && moved.insert(*op)
    };
    let taken: Vec<OpId> = function.blocks[from].ops.extract_if(.., follows).collect();
    function.blocks[to].ops.splice(0..0, taken);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_work_that_one_colder_block_needs_can_wait_for_it() {
        let mut program = cdfg::parse(
            "function f0 main returns (32)
            block b0(v0:32, v1:1)
            v2:32 = mul v0, v0
            v3:32 = not v2
            v4:32 = add v0, v0
            v5:1 = not v1
            if v1 jump b1() runs 1
            if v5 return (v4) runs 9
            block b1()
            v6:32 = xor v3, v4
            return (v6) runs 1",
        )
        .unwrap();
        let function = &mut program.functions[program.top];
        let (first, second) = (BlockId(0), BlockId(1));
        let ops = function.blocks[first].ops.clone();
        let later = later_blocks(function);
        let found = Vec::from_iter(ops.iter().map(|&op| later[op]));
        assert_eq!(found, [Some(second), Some(second), None, None]);
        postpone(function, ops[0], first, second);
        assert_eq!(function.blocks[second].ops[..2], ops[..2]);
        cdfg::verify(&program).unwrap();
    }
}
