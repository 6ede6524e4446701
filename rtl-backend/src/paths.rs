//! Finds every pair of separators that logic connects, and how many cycles the pair has.
//!
//! That number is the shortest walk of the controller from a state that writes the source to a state in which the
//! destination takes something that depends on it. Where a pair has several routes the least counts, and a route that
//! then misses the clock gets one register back.

use crate::assemble::{Built, Capture, StateId};
use crate::boundary::Boundary;
use crate::netlist::{Keeper, Role};
use cdfg::{BlockId, FuncId, IdVec, MemId, OpId};
use rustc_hash::FxHashMap;
use schedule::{Multicycle, Options, Schedule, ValueSet};
use std::collections::BTreeMap;
use target::Picoseconds;
use timing::path::PathDelays;

/// No logic needs more, and longer walks only lengthen the proof.
pub const MOST_CYCLES: u32 = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Path {
    pub from: Keeper,
    pub to: Keeper,
    pub cycles: u32,
}

pub struct PathAnalysis {
    /// The pairs with two cycles or more that synthesis will keep.
    pub paths: Vec<Path>,
    /// The values whose registers must come back.
    pub too_slow: Vec<(FuncId, OpId)>,
    /// The RAMs whose way back to themselves is too slow for these blocks, only because others use them more often.
    pub crowded: Vec<(MemId, (FuncId, BlockId))>,
}

/// Which of a slow route's registers come back.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Repair {
    /// The one nearest its end. That is often enough, but can take many rounds.
    Last,
    All,
}

/// The data keepers that reach a net.
type Sources = PathDelays<Keeper>;

fn sources(built: &Built, options: &Options<'_>) -> IdVec<OpId, Sources> {
    let netlist = &built.netlist;
    let device = options.device;
    let keepers = netlist.keepers();
    let delays = options.device.delays(&netlist.logic);
    let mut wanted = netlist.logic.ops.map(|_| false);
    for &net in built.captures.iter().flat_map(|capture| &capture.nets) {
        wanted[net] = true;
    }
    for net in netlist.logic.ops.ids().rev() {
        for &arg in netlist.logic.ops[net].args.iter() {
            wanted[arg] |= wanted[net];
        }
    }
    let mut is_control = netlist.logic.ops.map(|_| false);
    for register in netlist.registers.values() {
        is_control[register.output] = register.role == Role::State;
    }
    let mut all: IdVec<OpId, Sources> = IdVec::default();
    for (net, op) in netlist.logic.ops.iter() {
        is_control[net] |= op.args.iter().any(|&arg| is_control[arg]);
        let own = delays[net].logic + delays[net].route;
        // Synthesis flattens the controller's chains of gates, so they cost one fixed delay where data enters them.
        let onward = |arg: OpId| match (is_control[net], is_control[arg]) {
            (true, true) => 0,
            (true, false) => device.steering(16),
            (false, _) => own,
        };
        let found = match keepers.get(&net) {
            // What comes out of an operator is used in that cycle, so it starts no multicycle path.
            _ if !wanted[net] || op.kind.operator().is_some() => Sources::default(),
            Some(&keeper) if !is_control[net] => {
                Sources::starting(keeper, device.launch(keeper.end()) + own)
            }
            _ => Sources::join(op.args.iter().map(|&arg| (&all[arg], onward(arg)))),
        };
        all.push(found);
    }
    all
}

/// The fewest cycles since one of `writes`, for each state in which that is less than `MOST_CYCLES`.
fn ages(built: &Built, writes: &[StateId]) -> FxHashMap<StateId, u32> {
    let states = &built.graph.states;
    let mut ages = FxHashMap::default();
    let mut frontier: Vec<StateId> = writes
        .iter()
        .flat_map(|&state| states[state].companions.iter().copied().chain([state]))
        .collect();
    for age in 1..MOST_CYCLES {
        let next = frontier
            .iter()
            .flat_map(|&state| states[state].successors.iter().copied());
        frontier = next
            .filter(|&state| !ages.contains_key(&state) && ages.insert(state, age).is_none())
            .collect();
    }
    ages
}

pub fn analyse(
    program: &cdfg::Program,
    built: &Built,
    schedule: &Schedule,
    options: &Options<'_>,
    forced: &ValueSet,
    repair: Repair,
) -> PathAnalysis {
    let netlist = &built.netlist;
    let device = options.device;
    let most_cycles = if options.multicycle == Multicycle::Off {
        1
    } else {
        MOST_CYCLES
    };
    let (_, mut kept) = netlist.needed(false);
    kept.extend(netlist.channel_ends.iter().map(|&id| Keeper::Register(id)));
    let clock = |state: StateId| {
        built.graph.states[state]
            .block
            .map_or(options.clock, |(id, block)| {
                schedule.functions[id].blocks[block].clock
            })
    };
    let sources = sources(built, options);
    let mut writes: FxHashMap<Keeper, Vec<StateId>> = FxHashMap::default();
    let mut readers: BTreeMap<Keeper, Vec<(Keeper, &Capture, Picoseconds, OpId)>> = BTreeMap::new();
    let mut near_arms: FxHashMap<Keeper, u32> = FxHashMap::default();
    for capture in built
        .captures
        .iter()
        .filter(|capture| kept.contains(&capture.keeper))
    {
        writes
            .entry(capture.keeper)
            .or_default()
            .push(capture.state);
        *near_arms.entry(capture.keeper).or_default() += u32::from(capture.is_near);
        for &net in &capture.nets {
            for (from, delay) in sources[net]
                .iter()
                .filter(|source| kept.contains(&source.0))
            {
                readers
                    .entry(from)
                    .or_default()
                    .push((capture.keeper, capture, delay, net));
            }
        }
    }
    let boundary = Boundary::of(
        netlist,
        program
            .kernel
            .as_ref()
            .map_or(program.network.is_some(), |kernel| kernel.is_on_bus()),
    );
    let mut analysis = PathAnalysis {
        paths: Vec::new(),
        too_slow: Vec::new(),
        crowded: Vec::new(),
    };
    for (from, mut routes) in readers {
        let ages = ages(built, writes.get(&from).map_or(&[], Vec::as_slice));
        routes.sort_by_key(|route| route.0);
        for routes in routes.chunk_by(|a, b| a.0 == b.0) {
            let to = routes[0].0;
            let age = |state: StateId| ages.get(&state).copied().unwrap_or(MOST_CYCLES);
            // A pattern for a RAM also covers the path from its array to its outputs, which every access uses.
            let inner = writes
                .get(&to)
                .filter(|_| from == to && matches!(to, Keeper::Ram(_)))
                .into_iter()
                .flatten()
                .copied();
            let is_outside = match to {
                Keeper::Ram(id) => netlist.rams[id].is_outside,
                Keeper::Register(id) => netlist.channel_ends.contains(&id),
            };
            let cycles = routes
                .iter()
                .map(|route| route.1.state)
                .chain(inner)
                .map(age)
                .fold(if is_outside { 1 } else { most_cycles }, u32::min);
            let is_from_outside = matches!(from, Keeper::Ram(id) if netlist.rams[id].is_outside);
            let cycles = if is_from_outside || boundary.may_join_copies(from, to) {
                1
            } else {
                cycles
            };
            let arms = writes.get(&to).map_or(1, Vec::len) as u32;
            let ports = if to.end() == target::PathEnd::Ram {
                2
            } else {
                1
            };
            let arms = [near_arms[&to], arms - near_arms[&to]].map(|arms| arms.div_ceil(ports));
            let end = |capture: &Capture| {
                device.split_mux(arms, capture.is_near) + device.capture(to.end())
            };
            for &(_, capture, _, net) in routes.iter().filter(|route| {
                route.2 + end(route.1) > cycles.saturating_mul(clock(route.1.state))
            }) {
                if let (Keeper::Ram(id), Some(block)) =
                    (to, built.graph.states[capture.state].block)
                    && from == to
                    && cycles == 1
                    && age(capture.state) > 1
                {
                    analysis.crowded.push((netlist.rams[id].memory, block));
                }
                let removed =
                    bypasses(built, &sources, from, net).filter(|value| !forced.contains(value));
                analysis
                    .too_slow
                    .extend(removed.take(if repair == Repair::Last {
                        1
                    } else {
                        usize::MAX
                    }));
            }
            if cycles > 1 {
                analysis.paths.push(Path { from, to, cycles });
            }
        }
    }
    analysis
}

/// The removed registers on the slowest route from `from` to `net`, from its end backwards.
fn bypasses(
    built: &Built,
    sources: &IdVec<OpId, Sources>,
    from: Keeper,
    net: OpId,
) -> impl Iterator<Item = (FuncId, OpId)> {
    let logic = &built.netlist.logic;
    let delay = move |arg: OpId| sources[arg].from(from);
    let slowest_operand = move |&net: &OpId| {
        let operands = logic.ops[net]
            .args
            .iter()
            .filter_map(|&arg| Some((delay(arg)?, arg)));
        operands.max().map(|(_, arg)| arg)
    };
    std::iter::successors(Some(net), slowest_operand)
        .filter(move |&net| !logic.ops[net].args.is_empty() || matches!(from, Keeper::Ram(_)))
        .filter_map(|net| built.bypassed.get(&net))
        .flatten()
        .copied()
}
