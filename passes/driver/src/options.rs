//! What a compile is given.

use cdfg::{Call, Program};
use schedule::{Multicycle, Objective};
use target::{Device, Limits, Picoseconds};

#[derive(Clone, Copy)]
pub struct Input<'i> {
    /// With the profile's counts on its exits.
    pub program: &'i Program,
    /// The deepest recursion that the profile saw.
    pub call_depth: u64,
    /// If given, the program is interpreted on these calls after every pass, and must keep its results.
    pub calls_to_verify: Option<&'i [Call]>,
    /// Sees the program after each pass, except in trials.
    pub observe: &'i dyn Fn(&str, &Program),
}

#[derive(Clone, Copy)]
pub struct Options<'o> {
    pub device: &'o Device,
    pub limits: &'o Limits,
    pub scope: &'o rtl::Scope,
    /// `None` searches for the period that gives the least time.
    pub clock: Option<Picoseconds>,
    pub multicycle: Multicycle,
    /// The share of all block visits below which a block is dilated; `None` chooses per block.
    pub cutoff_percent: Option<f64>,
    pub goal: transform::Goal,
    /// Slack may buy smaller units before scheduling, and not only after it.
    pub budgets_slack: bool,
    pub least_yield: Option<f64>,
    /// For the last schedule. The searches always use the greedy one.
    pub objective: Objective,
    /// The search for a clock skips what timing pairs rule out.
    pub uses_pairs: bool,
    pub unroll_threshold: Option<u32>,
    pub stack_depth: Option<u32>,
    /// Its arrays are on a bus, which stops the whole circuit until it answers.
    pub may_stall: bool,
    /// Stages and calls may overlap where the program does not ask for it.
    pub overlaps: bool,
}

impl<'o> Options<'o> {
    /// The defaults of the command line.
    pub fn new(device: &'o Device, limits: &'o Limits, scope: &'o rtl::Scope) -> Self {
        Self {
            device,
            limits,
            scope,
            clock: Some(6000),
            multicycle: Multicycle::Profile,
            cutoff_percent: None,
            goal: transform::Goal::Balanced,
            budgets_slack: true,
            least_yield: None,
            objective: Objective::Linear,
            uses_pairs: true,
            unroll_threshold: None,
            stack_depth: None,
            may_stall: false,
            overlaps: true,
        }
    }

    /// Mapping does not build exactly what the delay model expects, so paths are planned to end a little early. A stall
    /// adds an input to every enable.
    pub fn planned(&self, clock: Picoseconds) -> Picoseconds {
        let stall = if self.may_stall {
            self.device.delay.lut / 2
        } else {
            0
        };
        (clock - clock / 50).saturating_sub(stall).max(clock / 2)
    }

    pub(crate) fn transform_options(
        &self,
        clock: Picoseconds,
        call_depth: u64,
    ) -> transform::Options<'o> {
        let from_profile = (2 * call_depth.clamp(128, 1 << 19)).next_power_of_two() as u32;
        transform::Options {
            device: self.device,
            clock: self.planned(clock),
            goal: self.goal,
            limits: self.limits,
            unroll_threshold: self.unroll_threshold,
            may_flatten: &|_| true,
            may_use_microcode: false,
            stack_depth: self.stack_depth.unwrap_or(from_profile),
        }
    }

    pub(crate) fn schedule_options(
        &self,
        clock: Picoseconds,
        loss_of_yield: Option<f64>,
        cycles_per_alm: f64,
    ) -> schedule::Options<'o> {
        schedule::Options {
            device: self.device,
            clock: self.planned(clock),
            loss_of_yield,
            limits: self.limits,
            resting: &[],
            goals: schedule::Goals::Dilated,
            objective: Objective::Greedy,
            multicycle: self.multicycle,
            cutoff_percent: self.cutoff_percent,
            // At a given clock, a shorter period is only a better chance to meet it.
            worth_of_period: if self.clock.is_some() { 0.5 } else { 1.0 },
            cycles_per_alm,
        }
    }
}
