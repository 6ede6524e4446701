//! Runs cold blocks as microcode on one small datapath, so that they cost words of a ROM and no logic of their own.
//!
//! Their values, and the small arrays that only they use, move into one RAM. The datapath has 32 bits, and does wider
//! work a piece at a time. It is an ordinary function, so it is scheduled and proved like the user's own code.

mod arithmetic;
mod assemble;
mod choose;
mod code;
mod engine;
mod stubs;
#[cfg(test)]
mod tests;

use crate::analysis::economy::Economy;
use assemble::Listing;
use cdfg::{BlockId, FuncId, IdVec, MemId, Program};
use code::Code;
use std::collections::BTreeSet;

/// A larger array keeps its own RAM.
const MOST_WORDS: u64 = 256;

/// The blocks of each function that run as microcode.
type Chosen = IdVec<FuncId, BTreeSet<BlockId>>;

/// Returns how many blocks became microcode.
pub fn convert(program: &mut Program, economy: &Economy<'_>) -> usize {
    if !economy.options.may_use_microcode {
        return 0;
    }
    choose::cold_blocks(program, economy).map_or(0, |chosen| build(program, &chosen, economy))
}

fn build(program: &mut Program, chosen: &Chosen, economy: &Economy<'_>) -> usize {
    let mut code = Code::default();
    for memory in private_memories(program, chosen) {
        code.take_in(memory, &program.memories[memory]);
    }
    let listings: Vec<(FuncId, Listing)> = program
        .callees_first()
        .into_iter()
        .map(|id| (id, assemble::blocks(program, id, &chosen[id], &mut code)))
        .collect();
    let calls = listings
        .iter()
        .map(|(id, listing)| stubs::calls(&program.functions[*id], listing));
    let calls = calls.sum();
    let engine = engine::build(program, &code, calls, economy);
    for (id, listing) in &listings {
        stubs::replace_blocks(&mut program.functions[*id], listing, &engine);
    }
    chosen.values().map(BTreeSet::len).sum()
}

/// The small memories that nothing else uses.
fn private_memories(program: &Program, chosen: &Chosen) -> Vec<MemId> {
    let mut inside = BTreeSet::new();
    let mut outside = BTreeSet::new();
    for id in program.callees_first() {
        let function = &program.functions[id];
        for (block, contents) in function.blocks.iter() {
            let users = match chosen[id].contains(&block) {
                true => &mut inside,
                false => &mut outside,
            };
            users.extend(
                contents
                    .ops
                    .iter()
                    .filter_map(|&op| function.ops[op].kind.memory()),
            );
        }
    }
    let may_move = |&id: &MemId| {
        let memory = &program.memories[id];
        memory.words <= MOST_WORDS && !memory.is_opaque && memory.partition.is_none()
    };
    inside
        .difference(&outside)
        .copied()
        .filter(may_move)
        .collect()
}
