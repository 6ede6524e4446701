//! What a block's operations cost with the fastest units, and the sequential slack that they have.

use crate::Options;
use crate::analysis::demanded::demanded_bits;
use crate::units::multiply::few_digits;
use cdfg::{BlockId, Function, IdVec, Kind, OpId, roots};
use rustc_hash::FxHashMap;
use target::Device;
use timing::slack::{Clocking, Time, TimedGraph};

pub struct ValueUses {
    demanded: IdVec<OpId, u128>,
    pub homes: IdVec<OpId, Option<BlockId>>,
    /// Whether another block uses the value.
    pub escapes: IdVec<OpId, bool>,
}

impl ValueUses {
    pub fn new(function: &Function) -> Self {
        let homes = function.homes();
        let mut escapes = function.ops.map(|_| false);
        for (id, block) in function.blocks.iter() {
            let operands = block
                .ops
                .iter()
                .flat_map(|&op| function.ops[op].args.iter().copied());
            for value in operands.chain(block.exits.iter().flat_map(|exit| exit.operands())) {
                escapes[value] |= homes[value] != Some(id);
            }
        }
        Self {
            demanded: demanded_bits(function, &function.cfg()),
            homes,
            escapes,
        }
    }

    /// Synthesis removes the logic of bits that nothing uses, and of a shifter's constant inputs.
    pub fn alms(&self, function: &Function, id: OpId, device: &Device) -> f64 {
        let op = &function.ops[id];
        let mut bits = self.demanded[id].count_ones();
        if matches!(op.kind, Kind::ShiftLeft | Kind::ShiftRight { .. }) {
            let given: u32 = roots(function, op.args[0])
                .iter()
                .map(|root| root.1.count_ones())
                .sum();
            bits = (bits + given.min(op.width)) / 2;
        }
        device.alms(function, id) * f64::from(bits) / f64::from(op.width)
    }
}

/// Any of the `ops` may be in any of a block's `states`.
pub fn of_operations(
    function: &Function,
    ops: &[OpId],
    states: u32,
    options: &Options<'_>,
) -> FxHashMap<OpId, Time> {
    let device = options.device;
    let period = Time::from(
        options
            .clock
            .saturating_sub(device.overhead(target::PathEnd::Register))
            .max(1),
    );
    let places: FxHashMap<OpId, usize> = ops.iter().copied().zip(0..).collect();
    let operands = |&id: &OpId| {
        function.ops[id]
            .args
            .iter()
            .filter_map(|arg| Some((*places.get(arg)?, 0)))
            .collect()
    };
    let graph = TimedGraph {
        operands: ops.iter().map(operands).collect(),
        spans: vec![Time::from(states) - 1; ops.len()],
    };
    let delay = |&id: &OpId| match &function.ops[id] {
        op if matches!(op.kind, Kind::Mul { signed } if few_digits(function, signed, op.width, op.args[1]).is_some()) => {
            device.carry_chain(op.width).into()
        }
        _ => device.step(function, id).into(),
    };
    let times = graph.times(
        &ops.iter().map(delay).collect::<Vec<_>>(),
        Clocking {
            period,
            is_aligned: true,
        },
    );
    places
        .into_iter()
        .map(|(op, place)| (op, times.slack(place)))
        .collect()
}
