//! The slower and smaller ways to build an operation, which sequential slack can pay for.
//!
//! This lists the choices, with the area that each saves and the slack that is left after it, and builds those that
//! are taken. The scheduler has the last word on which fit.

mod implementations;
mod shared;
mod slack;
mod spans;

use crate::Options;
use cdfg::{BlockId, FuncId, OpId, Program};
pub use implementations::SmallerUnit;
use implementations::{Candidates, SMALLER_UNITS, Supply};
use rustc_hash::FxHashMap;
pub use shared::enforce_limits;
use timing::slack::Time;

#[derive(Clone, Copy)]
pub struct Choice {
    pub function: FuncId,
    /// The block whose slack it spends.
    pub block: BlockId,
    /// The block that has the operation so far.
    pub home: BlockId,
    pub op: OpId,
    pub unit: &'static SmallerUnit,
    /// Another operation on the same unit, and the condition under which `op` has it.
    partner: Option<(OpId, OpId)>,
    pub saved_alms: f64,
    /// The operation's sequential slack, less what this unit adds to its delay.
    pub slack: Time,
}

/// `states` gives each block's length under the fastest units. An operation has at most one choice.
pub fn choices(
    program: &Program,
    options: &Options<'_>,
    states: impl Fn(FuncId, BlockId) -> u32,
) -> Vec<Choice> {
    let mut supply = Supply::new(program, options.device);
    let mut all = Vec::new();
    for id in program.callees_first() {
        let function = &program.functions[id];
        let usage = slack::ValueUses::new(function);
        let later = spans::later_blocks(function);
        for (block, contents) in function
            .blocks
            .iter()
            .filter(|block| !block.1.ops.is_empty())
        {
            let mut candidates = Candidates {
                function,
                block,
                ops: contents.ops.clone(),
                usage: &usage,
                options,
            };
            let mut offers = Vec::new();
            for &unit in SMALLER_UNITS {
                let own = (unit.offers)(&candidates, &mut supply);
                candidates.remove(&own);
                offers.extend(own.into_iter().map(|offer| (unit, offer)));
            }
            if offers.is_empty() {
                continue;
            }
            let slacks_in = |block: BlockId, ops: &[OpId]| {
                slack::of_operations(function, ops, states(id, block), options)
            };
            let at_home = slacks_in(block, &contents.ops);
            let mut elsewhere = FxHashMap::default();
            for (unit, offer) in offers {
                let mut best = (block, at_home[&offer.op]);
                if let Some(user) = later[offer.op].filter(|_| offer.partner.is_none()) {
                    let there = elsewhere.entry(user).or_insert_with(|| {
                        let moved = contents.ops.iter().filter(|&&op| later[op] == Some(user));
                        let ops = moved.chain(&function.blocks[user].ops);
                        slacks_in(user, &Vec::from_iter(ops.copied()))
                    });
                    if there[&offer.op] > best.1 {
                        best = (user, there[&offer.op]);
                    }
                }
                all.push(Choice {
                    function: id,
                    block: best.0,
                    home: block,
                    op: offer.op,
                    unit,
                    partner: offer.partner,
                    saved_alms: offer.saved_alms,
                    slack: best.1 - Time::from((unit.added_delay)(options)),
                });
            }
        }
    }
    all
}

pub(crate) fn apply(program: &mut Program, options: &Options<'_>, choices: &[Choice]) {
    // What a pair on one unit uses must stay in its block.
    let has_pair = |choice: &Choice| {
        let place = |own: &Choice| (own.function, own.home);
        choices
            .iter()
            .any(|other| other.partner.is_some() && place(other) == place(choice))
    };
    for choice in choices
        .iter()
        .filter(|own| own.block != own.home && !has_pair(own))
    {
        let function = &mut program.functions[choice.function];
        spans::postpone(function, choice.op, choice.home, choice.block);
    }
    for unit in SMALLER_UNITS {
        let own: Vec<Choice> = choices
            .iter()
            .copied()
            .filter(|choice| choice.unit.name == unit.name)
            .collect();
        (unit.build)(program, options, &own);
    }
}
