//! Gives every operation its cycle, and decides which values need a register.
//!
//! Each block is one system of difference constraints, whose families are in `constraints`. The list scheduler in
//! `placement` finds its least solution that the RAM ports allow. As a bare [`problem::Problem`] it also goes to the
//! exact solvers in [`solve`], and to the verifier.

mod arrival;
mod binding;
mod blocks;
mod chain;
mod constraints;
mod delays;
mod dilation;
mod fronts;
mod lifetimes;
mod liveness;
mod operators;
mod pipelining;
mod placement;
pub mod problem;
mod registers;
mod reservations;
mod scheduled_block;
mod sharing;
pub mod solve;
mod summary;
mod system;
mod text;
mod yields;

pub use binding::{Binding, Stored, bind};
pub use blocks::{Goals, schedule};
use cdfg::{BlockId, FuncId, IdVec, Kind, MemId, OpId, Program, Storage};
pub use fronts::Front;
pub use liveness::Liveness;
pub use operators::{OperatorStages, Stages};
use rustc_hash::{FxHashMap, FxHashSet};
pub use summary::{CycleBound, Recurrence, summarise};
use target::{Device, Limits, Picoseconds};

pub type Cycle = u32;

/// The three flows of Hadjis et al., "Profiling-Driven Multi-Cycling in FPGA High-Level Synthesis".
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Multicycle {
    Off,
    Static,
    Profile,
}

/// Values of a program, each with its function.
pub type ValueSet = FxHashSet<(FuncId, OpId)>;

#[derive(Clone, Copy)]
pub struct Options<'o> {
    pub device: &'o Device,
    pub clock: Picoseconds,
    pub multicycle: Multicycle,
    /// The share of all block visits below which a block is dilated; `None` chooses per block.
    pub cutoff_percent: Option<f64>,
    /// The share of the run's cycles that dilation may add for each share by which it shortens the expected period.
    pub worth_of_period: f64,
    /// The cycles that one more ALM of pipeline registers must save.
    pub cycles_per_alm: f64,
    pub limits: &'o Limits,
    /// The RAMs that are never used in two consecutive cycles.
    pub resting: &'o [MemId],
    /// The share of chips that may miss the clock. `None` keeps to worst-case delays.
    pub loss_of_yield: Option<f64>,
    pub goals: Goals<'o>,
    pub objective: Objective,
}

/// What is done about registers, once the cycles of every exit are settled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Objective {
    /// Nothing: the least solution.
    Least,
    /// One backward pass moves work later.
    Greedy,
    /// The linear program as well.
    Linear,
}

pub struct Schedule {
    pub functions: IdVec<FuncId, FunctionSchedule>,
    pub operators: OperatorStages,
    pub fronts: IdVec<MemId, Front>,
    /// What each cycle may hold.
    pub clock: Picoseconds,
    /// The cutoff that was given, or the share of the hottest block that was dilated.
    pub cutoff_percent: f64,
    /// By the profile.
    pub expected_cycles: f64,
    /// What the verifier found. Anything here is a fault of the compiler.
    pub violations: Vec<String>,
}

#[derive(Default)]
pub struct FunctionSchedule {
    pub blocks: IdVec<BlockId, BlockSchedule>,
    /// The cycle of its block in which an operation reads its operands. For a parameter of a pipelined loop, the
    /// cycle that writes the next iteration's value.
    pub cycle: IdVec<OpId, Cycle>,
    pub ports: FxHashMap<OpId, PortUse>,
    /// Which instance of its operator each `Apply` uses.
    pub instances: FxHashMap<OpId, u32>,
    pub liveness: Liveness,
}

#[derive(Clone, Default)]
pub struct BlockSchedule {
    /// The cycle in which each exit leaves.
    pub exits: Vec<Cycle>,
    pub pipeline: Option<Pipeline>,
    /// For a block that loops to itself: what keeps the next iteration from starting sooner.
    pub limited_by: Option<Limit>,
    pub is_dilated: bool,
    /// The worst-case delay that each of its cycles may hold.
    pub clock: Picoseconds,
    /// What the block holds across clock edges, before any register is removed.
    pub held_bits: u32,
    pub recurrence: Option<Recurrence>,
    /// Values whose users start before the clock edge, so that a register must not come between them.
    pub borrowed: Vec<OpId>,
}

#[derive(Clone, Copy, Debug)]
pub struct Pipeline {
    pub interval: Cycle,
    /// The exit that goes round again. Its cycle is when that is known; until then later iterations are speculative.
    pub back_edge: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Limit {
    Nothing,
    /// These operations feed each other in a circle, which takes longer than a shorter interval.
    Recurrence(Vec<OpId>),
    /// Every iteration has more accesses to this RAM than its ports serve in a shorter interval.
    Ports(MemId),
    /// The recurrences allow a shorter interval, but then its accesses cannot each have a port.
    PortConflict(MemId),
    /// A shorter interval was neither found nor ruled out.
    Search,
    /// A shorter interval would not pay for its registers.
    Profile,
    /// A shorter interval would need more operators than the budget has.
    Budget,
    /// One of its operations takes longer than a shorter interval.
    SlowOperation,
    Pragma,
    /// Its ways round take different times.
    Branches,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PortUse {
    /// The copy of the RAM that a load reads; a store writes all.
    pub copy: u32,
    pub side: u32,
    /// A load needs its guard: others use the port in the same cycle, or it must not read in vain.
    pub is_guarded: bool,
}

impl Limit {
    /// Whether shorter paths from one iteration to the next might allow a shorter interval.
    pub fn may_yield_to_shorter_paths(&self) -> bool {
        matches!(
            self,
            Self::Recurrence(_) | Self::PortConflict(_) | Self::Search
        )
    }
}

impl BlockSchedule {
    pub fn last_cycle(&self) -> Cycle {
        self.exits.iter().copied().max().unwrap_or(0)
    }

    /// The cycles that the profiled run spends in the block.
    pub fn cycles(&self, block: &cdfg::Block) -> f64 {
        block
            .exits
            .iter()
            .enumerate()
            .map(|(position, exit)| exit.count * f64::from(self.duration(position)))
            .sum()
    }

    /// The cycles from the block's start to the next block's, when it is left by `exit`.
    pub fn duration(&self, exit: usize) -> Cycle {
        self.pipeline
            .filter(|pipeline| pipeline.back_edge == exit)
            .map_or(self.exits[exit] + 1, |pipeline| pipeline.interval)
    }
}

/// Whether the result of an operation comes from a RAM, in a later cycle than its operands.
pub fn reads_ram(program: &Program, kind: Kind) -> bool {
    matches!(kind, Kind::Load(memory) if program.memories[memory].storage != Storage::Register)
}

impl Schedule {
    /// The cycles from an operation's operands to its result.
    pub fn latency(&self, program: &Program, kind: Kind) -> Cycle {
        match kind {
            Kind::Apply(operator) => self.operators[&operator.body].latency,
            Kind::Load(memory) if reads_ram(program, kind) => program.read_latency(memory),
            _ => 0,
        }
    }

    /// Whether every way out of a block that the profile saw takes no longer than in `other`.
    pub fn is_as_fast(
        &self,
        other: &Self,
        program: &Program,
        function: FuncId,
        block: BlockId,
    ) -> bool {
        let [own, others] =
            [self, other].map(|schedule| &schedule.functions[function].blocks[block]);
        let exits = program.functions[function].blocks[block]
            .exits
            .iter()
            .enumerate();
        exits
            .filter(|exit| exit.1.count > 0.0)
            .all(|(exit, _)| own.duration(exit) <= others.duration(exit))
    }
}

impl FunctionSchedule {
    /// Which of an operation's operands the circuit reads. Most loads do without their guard.
    pub fn operands<'f>(&self, function: &'f cdfg::Function, op: OpId) -> &'f [OpId] {
        let args = &function.ops[op].args;
        match function.ops[op].kind {
            Kind::Load(_) if !self.ports.get(&op).is_some_and(|port| port.is_guarded) => &args[..1],
            _ => args,
        }
    }

    /// The exits in the order in which they are tested. The last is taken when no other was, without a test.
    pub fn exit_order(&self, function: &cdfg::Function, block: BlockId) -> Vec<usize> {
        let plan = &self.blocks[block];
        let exits = &function.blocks[block].exits;
        let mut order: Vec<usize> = (0..exits.len())
            .filter(|&exit| plan.pipeline.is_none_or(|pipe| pipe.back_edge != exit))
            .collect();
        order.sort_by_key(|&exit| (plan.exits[exit], exits[exit].condition));
        order
    }
}
