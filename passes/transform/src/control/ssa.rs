//! Tools for passes that copy or cut control flow.

use cdfg::{Block, BlockId, Builder, Function, IdVec, Kind, OpId, Target};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};

/// The scheduler's work per block grows faster than its size, so longer blocks are cut.
const LONGEST_BLOCK: usize = 3000;

pub fn used_in(function: &Function, blocks: &[BlockId]) -> BTreeSet<OpId> {
    let mut used = BTreeSet::new();
    for block in blocks.iter().map(|&block| &function.blocks[block]) {
        used.extend(block.ops.iter().flat_map(|&op| &function.ops[op].args));
        used.extend(block.exits.iter().flat_map(cdfg::Exit::operands));
    }
    used
}

/// Builds values at the start of `blocks[0]`, which all the blocks then use in place of the old ones.
pub fn substitute(
    function: &mut Function,
    blocks: &[BlockId],
    build: impl FnOnce(&mut Builder<'_>) -> BTreeMap<OpId, OpId>,
) {
    let body = std::mem::take(&mut function.blocks[blocks[0]].ops);
    let new = build(&mut Builder::new(function, blocks[0]));
    let start = std::mem::replace(&mut function.blocks[blocks[0]].ops, body);
    let translate = |value: OpId| new.get(&value).copied().unwrap_or(value);
    for &block in blocks {
        for op in function.blocks[block].ops.clone() {
            for arg in &mut function.ops[op].args {
                *arg = translate(*arg);
            }
        }
        for exit in &mut function.blocks[block].exits {
            exit.map_operands(translate);
        }
    }
    function.blocks[blocks[0]].ops.splice(0..0, start);
}

/// Makes the chosen values reach other blocks as parameters, so that their definitions may be copied.
///
/// A block that follows a call keeps using the values of the block that calls.
pub fn pass_as_params(function: &mut Function, is_chosen: impl Fn(OpId) -> bool) {
    let cfg = function.cfg();
    let homes = function.homes();
    let mut live_in: IdVec<BlockId, FxHashMap<OpId, OpId>> =
        function.blocks.map(|_| FxHashMap::default());
    for &id in &cfg.order {
        let block = &function.blocks[id];
        let in_ops = block
            .ops
            .iter()
            .flat_map(|&op| function.ops[op].args.iter().copied());
        for value in in_ops.chain(block.exits.iter().flat_map(|exit| exit.operands())) {
            let mut pending = if homes[value].is_some_and(|home| home != id) && is_chosen(value) {
                vec![id]
            } else {
                vec![]
            };
            while let Some(block) = pending.pop() {
                if homes[value] != Some(block) && live_in[block].insert(value, value).is_none() {
                    pending.extend(cfg.incoming[block].iter().map(|edge| edge.block));
                }
            }
        }
    }
    for &id in cfg.order.iter().skip(1) {
        let mut values: Vec<OpId> = live_in[id].keys().copied().collect();
        values.sort_unstable();
        if !crate::scalar::simplify::has_free_params(function, &cfg, id) {
            live_in[id] = live_in[cfg.incoming[id][0].block].clone();
            continue;
        }
        live_in[id] = values
            .iter()
            .map(|&value| (value, function.add_param_like(id, value)))
            .collect();
        for edge in cfg.incoming[id].iter() {
            function.blocks[edge.block].exits[edge.exit]
                .args
                .extend(&values);
        }
    }
    for &id in &cfg.order {
        let block = &mut function.blocks[id];
        let local = |value: OpId| live_in[id].get(&value).copied().unwrap_or(value);
        for &op in block.ops.iter() {
            function.ops[op]
                .args
                .iter_mut()
                .for_each(|arg| *arg = local(*arg));
        }
        for exit in block.exits.iter_mut() {
            exit.map_operands(local);
        }
    }
}

/// Copies `blocks`, given in reverse postorder, from `source` or from `function` itself, and scales their counts.
pub fn copy_blocks(
    function: &mut Function,
    source: Option<&Function>,
    blocks: &[BlockId],
    scale: f64,
) -> FxHashMap<BlockId, BlockId> {
    let copies: FxHashMap<BlockId, BlockId> = blocks
        .iter()
        .map(|&id| (id, function.blocks.push(Block::default())))
        .collect();
    let mut renamed: FxHashMap<OpId, OpId> = FxHashMap::default();
    let translate =
        |function: &mut Function, renamed: &FxHashMap<OpId, OpId>, value: OpId| match source
            .map(|source| &source.ops[value])
            .map(|op| (op.kind, op.width))
        {
            Some((Kind::Const(bits), width)) => function.constant(width, bits),
            _ => renamed.get(&value).copied().unwrap_or(value),
        };
    for id in blocks {
        let mut block = source.unwrap_or(function).blocks[*id].clone();
        for value in block.params.iter_mut().chain(&mut block.ops) {
            let mut op = source.unwrap_or(function).ops[*value].clone();
            for arg in op.args.iter_mut() {
                *arg = translate(function, &renamed, *arg);
            }
            let copy = function.ops.push(op);
            renamed.insert(std::mem::replace(value, copy), copy);
        }
        for exit in &mut block.exits {
            exit.map_operands(|value| translate(function, &renamed, value));
            exit.target = exit
                .target
                .map_block(|next| copies.get(&next).copied().unwrap_or(next));
            exit.count *= scale;
        }
        function.blocks[copies[id]] = block;
    }
    copies
}

pub fn scale_counts(
    function: &mut Function,
    blocks: impl IntoIterator<Item = BlockId>,
    scale: f64,
) {
    for id in blocks {
        for exit in function.blocks[id].exits.iter_mut() {
            exit.count *= scale;
        }
    }
}

pub fn split_long_blocks(function: &mut Function) {
    for id in function.blocks.ids() {
        let count = function.blocks[id].count();
        let stays_whole =
            function.blocks[id].hints.is_pipeline_at_any_size() && function.loops_to_itself(id);
        while !stays_whole && function.blocks[id].ops.len() > LONGEST_BLOCK {
            let position = (function.blocks[id].ops.len() - 1) / LONGEST_BLOCK * LONGEST_BLOCK;
            let tail = function.split_block(id, position);
            function.leave(id, Target::Jump(tail), Vec::new(), count);
        }
    }
}
