//! Finds the blocks whose logic is worth more than the cycles that they would take as microcode.
//!
//! Each edge and each value that crosses between microcode and logic costs something too. So blocks change sides
//! while that gains, and then each connected group must pay for itself, and all together for the datapath.
//!
//! The price of a cycle holds for small changes. An ALM is worth more once most of them are gone, so lower prices are
//! tried too, and the one rule picks among the results.

use super::{Chosen, assemble};
use crate::analysis::economy::{Economy, LEAST_ALMS};
use crate::control::ssa::used_in;
use cdfg::{BlockId, FuncId, Function, IdVec, Kind, LoopHints, Program, Target};
use std::collections::BTreeSet;
use std::ops::{Add, Sub};
use target::price;

const DATAPATH_ALMS: f64 = 500.0;
const CYCLES_OF_AN_INSTRUCTION: f64 = 3.5;
/// For a way in or a way out.
const CROSSING_ALMS: f64 = 8.0;
const CROSSING_CYCLES: f64 = 4.0;
/// Narrowing, which comes later, leaves a block about this share of its logic.
const AFTER_NARROWING: f64 = 0.7;
const MOST_ROUNDS: usize = 12;
/// The ROM and the RAM then take some tens of RAM blocks.
const MOST_INSTRUCTIONS: u32 = 16_000;
/// Multiples of the cycles that an ALM is worth.
const BOLDNESS: [f64; 4] = [1.0, 2.0, 4.0, 8.0];

/// What a change saves. The cycles are mostly negative.
#[derive(Clone, Copy, Default)]
struct Saving {
    alms: f64,
    cycles: f64,
}

impl Saving {
    fn new(alms: f64, cycles: f64) -> Self {
        Self { alms, cycles }
    }

    fn in_alms(self, cycles_per_alm: f64) -> f64 {
        self.alms + self.cycles / cycles_per_alm
    }
}

impl Add for Saving {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(self.alms + other.alms, self.cycles + other.cycles)
    }
}

impl Sub for Saving {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self::new(self.alms - other.alms, self.cycles - other.cycles)
    }
}

/// Blocks that change sides together.
#[derive(Clone, Default)]
struct Group {
    blocks: Vec<BlockId>,
    instructions: u32,
    /// `None` if it must stay logic.
    gain: Option<Saving>,
    /// What it saves if this other group is on the same side.
    links: Vec<(BlockId, Saving)>,
}

/// Connected groups that are microcode.
#[derive(Default)]
struct Island {
    blocks: Vec<BlockId>,
    instructions: u32,
    gain: Saving,
}

/// Each is at its first block.
type Groups = IdVec<BlockId, Group>;

pub fn cold_blocks(program: &Program, economy: &Economy<'_>) -> Option<Chosen> {
    let functions = program.callees_first();
    let all_groups: Vec<(FuncId, Groups)> = functions
        .iter()
        .map(|&id| (id, groups(program, &program.functions[id], economy)))
        .collect();
    let goal = economy.options.goal;
    let all_logic = functions.iter().flat_map(|&id| {
        let function = &program.functions[id];
        let blocks = function.cfg().order.clone().into_iter();
        blocks.map(move |block| logic(function, block, economy))
    });
    let alms = LEAST_ALMS + all_logic.sum::<f64>();
    let cycles = economy.price * alms / goal.weight_of_area();
    let demerit = |gain: Saving| goal.demerit(cycles - gain.cycles, alms - gain.alms);
    BOLDNESS
        .into_iter()
        .map(|boldness| at_price(program, &all_groups, boldness * economy.price))
        .map(|(chosen, gain)| (chosen, demerit(gain)))
        .min_by(|a, b| a.1.total_cmp(&b.1))
        .filter(|best| best.1 < demerit(Saving::default()))
        .map(|best| best.0)
}

fn at_price(program: &Program, all_groups: &[(FuncId, Groups)], price: f64) -> (Chosen, Saving) {
    let mut islands = Vec::new();
    for (id, groups) in all_groups {
        islands.extend(islands_of(groups, price).into_iter().map(|own| (*id, own)));
    }
    islands.sort_by(|a, b| b.1.gain.in_alms(price).total_cmp(&a.1.gain.in_alms(price)));
    let mut chosen: Chosen = program.functions.map(|_| BTreeSet::new());
    let (mut gain, mut instructions) = (Saving::new(-DATAPATH_ALMS, 0.0), 0);
    for (id, island) in islands {
        if instructions + island.instructions <= MOST_INSTRUCTIONS {
            instructions += island.instructions;
            gain = gain + island.gain;
            chosen[id].extend(island.blocks);
        }
    }
    (chosen, gain)
}

/// The ALMs that a block takes as logic.
fn logic(function: &Function, id: BlockId, economy: &Economy<'_>) -> f64 {
    let block = &function.blocks[id];
    let arms = function.cfg().incoming[id].len() as u32;
    let multiplexers = target::mux_alms(arms, parameter_bits(function, id));
    AFTER_NARROWING * (economy.alms(function, block) + multiplexers) + price::CONTROL
}

fn parameter_bits(function: &Function, id: BlockId) -> u32 {
    let params = function.blocks[id].params.iter();
    params.map(|&param| function.width(param)).sum()
}

/// The first block of each block's group. A loop that could be a pipeline is one group, since a call would prevent that.
fn leaders(function: &Function) -> IdVec<BlockId, BlockId> {
    let mut leaders: IdVec<BlockId, BlockId> = function.blocks.ids().collect();
    for own in function.cfg().loops().iter().filter(|own| own.is_innermost) {
        let mut exits = own
            .blocks
            .iter()
            .flat_map(|&block| &function.blocks[block].exits);
        if !exits.any(|exit| matches!(exit.target, Target::Call { .. })) {
            for &block in &own.blocks {
                leaders[block] = own.header;
            }
        }
    }
    leaders
}

/// The blocks of the loops that a pragma or a pass has plans for, and of those that never ran: another input could make
/// them take any time.
fn pinned(function: &Function) -> BTreeSet<BlockId> {
    let cfg = function.cfg();
    let is_pinned = |own: &&cdfg::cfg::Loop| {
        let header = &function.blocks[own.header];
        let plain = LoopHints {
            start: header.hints.start,
            guessed_trips: header.hints.guessed_trips,
            ..LoopHints::default()
        };
        header.hints != plain || header.count() == 0.0
    };
    let loops = cfg.loops().iter().filter(is_pinned);
    loops.flat_map(|own| own.blocks.iter().copied()).collect()
}

fn groups(program: &Program, function: &Function, economy: &Economy<'_>) -> Groups {
    let cfg = function.cfg();
    let (leaders, pinned, homes) = (leaders(function), pinned(function), function.homes());
    let crossing = |count: f64| Saving::new(CROSSING_ALMS, count * CROSSING_CYCLES);
    let has_dsps = economy.options.device.widest_multipliers() > 0;
    let mut groups = function.blocks.map(|_| Group {
        gain: Some(Saving::default()),
        ..Group::default()
    });
    let mut links = Vec::new();
    for &id in &cfg.order {
        let block = &function.blocks[id];
        let multiplies = block
            .ops
            .iter()
            .any(|&op| matches!(function.ops[op].kind, Kind::Mul { .. }));
        let length = (!pinned.contains(&id) && (has_dsps || !multiplies))
            .then(|| assemble::length(program, function, id))
            .flatten();
        let instructions = block.count() * f64::from(length.unwrap_or(0));
        let mut saved = Saving::new(
            logic(function, id, economy),
            -instructions * CYCLES_OF_AN_INSTRUCTION,
        );
        for exit in &block.exits {
            match exit.target {
                // A join that has a call before it cannot be merged with its other ways in.
                Target::Jump(next) => {
                    let is_join = cfg.incoming[next].len() > 1;
                    let waits = if is_join {
                        function.blocks[next].count()
                    } else {
                        0.0
                    };
                    links.push((id, next, crossing(exit.count) + Saving::new(0.0, waits)));
                }
                _ => saved = saved - crossing(exit.count) - crossing(exit.count),
            }
        }
        if id == function.entry {
            let ways_in = price::MULTIPLEXER_BIT * f64::from(parameter_bits(function, id));
            saved = saved - crossing(block.count()) - Saving::new(ways_in, 0.0);
        }
        for value in used_in(function, &[id]) {
            let register = Saving::new(price::registers(function.width(value)), 0.0);
            links.extend(homes[value].map(|home| (id, home, register)));
        }
        let group = &mut groups[leaders[id]];
        group.blocks.push(id);
        group.instructions += length.unwrap_or(0);
        group.gain = length.and(group.gain).map(|gain| gain + saved);
    }
    for (from, to, cost) in links {
        let (from, to) = (leaders[from], leaders[to]);
        if from != to {
            groups[from].links.push((to, cost));
            groups[to].links.push((from, cost));
        }
    }
    groups
}

/// Whether each group is microcode.
fn settle(groups: &Groups, price: f64) -> IdVec<BlockId, bool> {
    let pays = |gain: Saving| gain.in_alms(price) > 0.0;
    let mut is_inside = groups.map(|group| group.gain.is_some_and(pays));
    for _ in 0..MOST_ROUNDS {
        let mut has_changed = false;
        for (id, group) in groups.iter() {
            let pull = |gain: Saving, &(other, link): &(BlockId, Saving)| match is_inside[other] {
                true => gain + link,
                false => gain - link,
            };
            let gains = group
                .gain
                .is_some_and(|gain| pays(group.links.iter().fold(gain, pull)));
            has_changed |= std::mem::replace(&mut is_inside[id], gains) != gains;
        }
        if !has_changed {
            break;
        }
    }
    is_inside
}

/// Those that pay for themselves.
fn islands_of(groups: &Groups, price: f64) -> Vec<Island> {
    let is_inside = settle(groups, price);
    let mut is_seen = groups.map(|_| false);
    let mut islands = Vec::new();
    for first in groups.ids().filter(|&id| is_inside[id]) {
        let mut island = Island::default();
        let mut pending = vec![first];
        while let Some(id) = pending.pop() {
            if std::mem::replace(&mut is_seen[id], true) {
                continue;
            }
            island.blocks.extend(&groups[id].blocks);
            island.instructions += groups[id].instructions;
            island.gain = island.gain + groups[id].gain.unwrap_or_default();
            for &(other, cost) in &groups[id].links {
                match is_inside[other] {
                    true => pending.push(other),
                    false => island.gain = island.gain - cost,
                }
            }
        }
        if island.gain.in_alms(price) > 0.0 {
            islands.push(island);
        }
    }
    islands
}
