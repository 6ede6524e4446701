//! Takes the values that cross from one stage to another, or back to their function, out of SSA form.

use crate::control::ssa::{substitute, used_in};
use crate::processes::design::{Design, Link};
use cdfg::network::Depth;
use cdfg::{BlockId, Builder, FuncId, Function, IdVec, Kind, MemId, Memory, OpId};
use std::collections::{BTreeMap, BTreeSet};

/// A value that takes more operations than this is sent, and not computed again.
const DEEPEST_COPY: u32 = 8;

/// The blocks of a stage. Control enters at the first, which has no parameters, and leaves at the end of `last`.
pub struct Span {
    pub blocks: Vec<BlockId>,
    pub last: BlockId,
}

fn load(b: &mut Builder<'_>, register: MemId, width: u32) -> OpId {
    let operands = vec![b.truth(false), b.truth(true)];
    b.op(Kind::Load(register), width, operands)
}

fn store(function: &mut Function, block: BlockId, register: MemId, value: OpId) {
    let mut b = Builder::new(function, block);
    let operands = vec![b.truth(false), value, b.truth(true)];
    b.op(Kind::Store(register), 0, operands);
}

fn add_register(memories: &mut IdVec<MemId, Memory>, function: &Function, value: OpId) -> MemId {
    let op = &function.ops[value];
    memories.push(Memory::new(
        op.name.as_deref().unwrap_or("value").into(),
        op.loc,
        op.width,
        1,
    ))
}

/// The stage that defines each value, if one does.
pub struct Owners(IdVec<OpId, Option<usize>>);

impl Owners {
    pub fn new(function: &Function, spans: &[Span]) -> Self {
        let mut owners = function.ops.map(|_| None);
        for (number, span) in spans.iter().enumerate() {
            for value in span
                .blocks
                .iter()
                .flat_map(|&block| function.blocks[block].values())
            {
                owners[value] = Some(number);
            }
        }
        Self(owners)
    }

    pub fn of(&self, value: OpId) -> Option<usize> {
        (cdfg::Id::index(value) < self.0.len()).then(|| self.0[value])?
    }

    /// Whether it follows from values that no stage defines.
    fn can_be_copied(&self, function: &Function, value: OpId, depth: u32) -> bool {
        let op = &function.ops[value];
        self.of(value).is_none()
            || depth > 0
                && op.kind.is_pure()
                && op
                    .args
                    .iter()
                    .all(|&arg| self.can_be_copied(function, arg, depth - 1))
    }

    fn copy(&self, b: &mut Builder<'_>, value: OpId) -> OpId {
        if self.of(value).is_none() {
            return value;
        }
        let mut op = b.function.ops[value].clone();
        for arg in &mut op.args {
            *arg = self.copy(b, *arg);
        }
        b.copy(op)
    }

    /// Computes again, in `blocks`, what they use of a stage other than `own` and what needs nothing from it.
    pub fn compute_again(&self, function: &mut Function, blocks: &[BlockId], own: Option<usize>) {
        let mut wanted = used_in(function, blocks);
        wanted.retain(|&value| {
            self.of(value).is_some()
                && self.of(value) != own
                && self.can_be_copied(function, value, DEEPEST_COPY)
        });
        substitute(function, blocks, |b| {
            wanted
                .into_iter()
                .map(|value| (value, self.copy(b, value)))
                .collect()
        });
    }
}

/// Keeps in a register each of a loop's variables that a stage updates, if `rest` of the function has no need for it.
/// Then the loop need not wait for that stage.
pub fn keep_accumulators(
    design: &mut Design,
    id: FuncId,
    header: BlockId,
    spans: &[Span],
    rest: &[BlockId],
) {
    let function = &mut design.program.functions[id];
    let cfg = function.cfg();
    let &[first, second] = cfg.incoming[header].as_slice() else {
        return;
    };
    let (entry, back) = if cfg.dominates(header, first.block) {
        (second, first)
    } else {
        (first, second)
    };
    for position in (0..function.blocks[header].params.len()).rev() {
        let param = function.blocks[header].params[position];
        let [initial, next] =
            [entry, back].map(|edge| function.blocks[edge.block].exits[edge.exit].args[position]);
        let Some(owner) = Owners::new(function, spans).of(next) else {
            continue;
        };
        let mut elsewhere = spans[owner + 1..]
            .iter()
            .map(|span| &span.blocks[..])
            .chain([rest]);
        if elsewhere.any(|blocks| used_in(function, blocks).contains(&param)) {
            continue;
        }
        let register = add_register(&mut design.program.memories, function, param);
        let width = function.width(param);
        store(function, entry.block, register, initial);
        store(function, spans[owner].last, register, next);
        for span in &spans[..=owner] {
            if used_in(function, &span.blocks).contains(&param) {
                substitute(function, &span.blocks, |b| {
                    BTreeMap::from([(param, load(b, register, width))])
                });
            }
        }
        function.blocks[header].params.remove(position);
        for edge in [entry, back] {
            function.blocks[edge.block].exits[edge.exit]
                .args
                .remove(position);
        }
    }
}

/// What the `rest` of the function uses of a stage, it reads from a register.
pub fn return_through_registers(design: &mut Design, id: FuncId, spans: &[Span], rest: &[BlockId]) {
    let function = &mut design.program.functions[id];
    let owners = Owners::new(function, spans);
    let mut registers = BTreeMap::new();
    for &block in rest {
        for value in used_in(function, &[block]) {
            let Some(owner) = owners.of(value) else {
                continue;
            };
            let register = *registers.entry(value).or_insert_with(|| {
                let register = add_register(&mut design.program.memories, function, value);
                store(function, spans[owner].last, register, value);
                register
            });
            let width = function.width(value);
            substitute(function, &[block], |b| {
                BTreeMap::from([(value, load(b, register, width))])
            });
        }
    }
}

/// Moves to the end of a stage what it computes from other stages' values, and does not need before. Otherwise a sum of
/// their results would make it wait for them, while they wait for it to empty their streams.
fn postpone(function: &mut Function, span: &Span, is_received: &dyn Fn(OpId) -> bool) {
    let cfg = function.cfg();
    let earlier = Vec::from_iter(
        span.blocks
            .iter()
            .copied()
            .filter(|&block| block != span.last),
    );
    let is_repeated = |block: &BlockId| {
        cfg.loops()
            .iter()
            .any(|own| span.blocks.contains(&own.header) && own.blocks.contains(block))
    };
    let mut moved = Vec::new();
    for &block in earlier
        .iter()
        .filter(|&block| cfg.dominates(*block, span.last) && !is_repeated(block))
    {
        for &op in &function.blocks[block].ops {
            let follows = function.ops[op]
                .args
                .iter()
                .any(|arg| is_received(*arg) || moved.contains(arg));
            moved.extend((follows && function.ops[op].kind.is_pure()).then_some(op));
        }
    }
    let exits = earlier
        .iter()
        .flat_map(|&block| &function.blocks[block].exits);
    let mut needed = BTreeSet::from_iter(exits.flat_map(cdfg::Exit::operands));
    for &op in earlier
        .iter()
        .rev()
        .flat_map(|&block| function.blocks[block].ops.iter().rev())
    {
        if needed.contains(&op) || !moved.contains(&op) {
            needed.extend(&function.ops[op].args);
        }
    }
    moved.retain(|op| !needed.contains(op));
    for &block in &earlier {
        function.blocks[block].ops.retain(|op| !moved.contains(op));
    }
    function.blocks[span.last].ops.splice(0..0, moved);
}

/// Sends each value that a later stage uses through a channel. Returns the pairs of stages, and whether the second
/// then waits for the end of the first.
pub fn send_between_stages(
    design: &mut Design,
    id: FuncId,
    spans: &[Span],
) -> Vec<(usize, usize, bool)> {
    let mut function = std::mem::take(&mut design.program.functions[id]);
    let owners = Owners::new(&function, spans);
    for (user, span) in spans.iter().enumerate() {
        postpone(&mut function, span, &|value| {
            owners.of(value).is_some_and(|owner| owner != user)
        });
    }
    let homes = function.homes();
    let cfg = function.cfg();
    let mut pairs = Vec::new();
    for (user, span) in spans.iter().enumerate() {
        for value in used_in(&function, &span.blocks) {
            let Some((owner, home)) = owners
                .of(value)
                .filter(|&owner| owner != user)
                .and_then(|owner| Some((owner, homes[value]?)))
            else {
                continue;
            };
            let op = function.ops[value].clone();
            let name = op.name.as_deref().unwrap_or("value").into();
            let link = design.add_link(Link::control(
                name,
                op.loc,
                Depth::Derived((user - owner) as u64),
            ));
            let own = &spans[owner];
            let is_repeated = cfg
                .loops()
                .iter()
                .any(|inner| own.blocks.contains(&inner.header) && inner.blocks.contains(&home));
            let block = if is_repeated { own.last } else { home };
            link.put(&mut Builder::new(&mut function, block), value);
            let is_needed_early = span
                .blocks
                .iter()
                .any(|&own| own != span.last && used_in(&function, &[own]).contains(&value));
            let users = if is_needed_early {
                &span.blocks
            } else {
                std::slice::from_ref(&span.last)
            };
            substitute(&mut function, users, |b| {
                BTreeMap::from([(value, link.take(b, op.width))])
            });
            pairs.push((owner, user, is_needed_early && block != own.blocks[0]));
        }
    }
    design.program.functions[id] = function;
    pairs
}
