//! Multiplication: by a simple constant as additions, and otherwise in pieces that fit a DSP block.
//!
//! A multiplexer in front of a DSP costs more ALMs than the DSP does, so multipliers are shared only when the device
//! would run out of them. Then the coldest become calls to one unit.

use crate::results::{call_unit, replace_in_block};
use cdfg::eval::{mask, to_signed};
use cdfg::{Builder, FuncId, Function, Id, Inlining, Kind, OpId, Program, Target, rewrite};
use rustc_hash::FxHashSet;
use timing::Device;

const WIDEST_OPERAND: u32 = 36;
const PIECE: u32 = 32;
/// A constant with up to this many signed digits needs no DSP.
const MOST_DIGITS: usize = 3;

/// The digits of the non-adjacent form of `factor`, as position and whether negative.
fn signed_digits(mut factor: u128, width: u32) -> Vec<(u32, bool)> {
    let mut digits = Vec::new();
    while factor & mask(width) != 0 {
        let position = factor.trailing_zeros();
        let negative = factor >> position & 3 == 3;
        factor = if negative { factor.wrapping_add(1 << position) } else { factor - (1 << position) };
        digits.push((position, negative));
    }
    digits
}

pub fn expand(function: &mut Function) {
    rewrite(function, |b, _, op| match op.kind {
        Kind::Mul { signed } => product(b, signed, op.width, op.args[0], op.args[1]),
        _ => b.copy(op),
    });
}

fn product(b: &mut Builder<'_>, signed: bool, width: u32, left: OpId, right: OpId) -> OpId {
    let mut total = b.constant(width, 0);
    let factor = b.value_of(right).map(|bits| if signed { to_signed(bits, b.width(right)) as u128 } else { bits });
    if let Some(mut digits) =
        factor.map(|factor| signed_digits(factor, width)).filter(|digits| digits.len() <= MOST_DIGITS)
    {
        digits.sort_by_key(|digit| digit.1);
        let left = b.resize(left, width, signed);
        for (position, negative) in digits {
            let term = b.shift(Kind::ShiftLeft, left, position);
            total = b.binary(if negative { Kind::Sub } else { Kind::Add }, total, term);
        }
        return total;
    }
    if b.width(left).max(b.width(right)) <= WIDEST_OPERAND {
        return b.op(Kind::Mul { signed }, width, vec![left, right]);
    }
    // Only the top piece of a signed operand has a sign; the others get a zero above them.
    let mut pieces = |operand: OpId| -> Vec<(u32, OpId)> {
        let (mut pieces, mut low) = (Vec::new(), 0);
        while b.width(operand) - low > WIDEST_OPERAND {
            let piece = b.slice(operand, low, PIECE);
            pieces.push((low, b.resize(piece, PIECE + u32::from(signed), false)));
            low += PIECE;
        }
        pieces.push((low, b.slice(operand, low, b.width(operand) - low)));
        pieces
    };
    let (lefts, rights) = (pieces(left), pieces(right));
    for &(left_low, left) in &lefts {
        for &(right_low, right) in rights.iter().filter(|piece| left_low + piece.0 < width) {
            let room = width - left_low - right_low;
            let partial = b.op(Kind::Mul { signed }, room.min(b.width(left) + b.width(right)), vec![left, right]);
            let partial = b.resize(partial, room, signed);
            let term = b.pad_low(partial, width - room);
            total = b.binary(Kind::Add, total, term);
        }
    }
    total
}

pub fn share(program: &mut Program, device: &Device) {
    let mut sites = Vec::new();
    for id in program.callees_first() {
        let function = &program.functions[id];
        for block in function.blocks.values() {
            let needs_dsp = |&&op: &&OpId| {
                let op = &function.ops[op];
                let is_simple = |factor: u128| signed_digits(factor, op.width).len() <= MOST_DIGITS;
                matches!(op.kind, Kind::Mul { .. }) && !function.value_of(op.args[1]).is_some_and(is_simple)
            };
            sites.extend(block.ops.iter().filter(needs_dsp).map(|&op| (block.count(), id, op, function.width(op))));
        }
    }
    sites.sort_by(|a, b| b.0.total_cmp(&a.0));
    let elements = |width: u32| u64::from(4 * width.div_ceil(PIECE) * (width.div_ceil(PIECE) + 1) / 2);
    let mut room = device.capacity.dsps.saturating_sub(sites.iter().map(|site| elements(site.3)).max().unwrap_or(0));
    sites.retain(|site| room.checked_sub(elements(site.3)).map(|left| room = left).is_none());
    let Some(width) = sites.iter().map(|site| site.3).max() else { return };

    let mut unit = Function::new("multiply", vec![width]);
    unit.inlining = Inlining::Never;
    let entry = unit.entry;
    let (left, right) = (unit.add_param(entry, width), unit.add_param(entry, width));
    let result = Builder::new(&mut unit, entry).binary(Kind::Mul { signed: false }, left, right);
    unit.leave(entry, Target::Return, vec![result], sites.iter().map(|site| site.0).sum());
    let (shared, callee): (FxHashSet<(FuncId, OpId)>, _) =
        (sites.iter().map(|site| (site.1, site.2)).collect(), FuncId::new(program.functions.len()));
    for id in program.callees_first() {
        for block in program.functions[id].blocks.ids() {
            replace_in_block(&mut program.functions[id], block, |b, op, count| {
                let signed = shared.contains(&(id, op)).then(|| b.kind(op) == Kind::Mul { signed: true })?;
                let args = [0, 1].map(|position| b.resize(b.arg(op, position), width, signed)).to_vec();
                let result = call_unit(b, callee, args, &[width], count)[0];
                Some(b.slice(result, 0, b.width(op)))
            });
        }
    }
    program.functions.push(unit);
}
