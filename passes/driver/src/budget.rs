//! Slack budgeting in the compile: start from the slowest units, and give back those that cost a cycle.
//!
//! Sequential slack orders each block's choices. The scheduler then tests them, since it alone knows the ports and
//! multiplexers. A block that has become slower keeps the half with most slack and is budgeted again.

use crate::circuit::Circuit;
use crate::draft::{Aim, Draft};
use cdfg::{BlockId, FuncId};
use schedule::{Goals, Options, Schedule, ValueSet};
use std::collections::BTreeMap;
use transform::budget::{Choice, choices};

const MOST_ROUNDS: usize = 9;
/// The operations that all rounds together may schedule.
const MOST_WORK: usize = 120_000;
const MOST_REPAIRS: usize = 3;

#[derive(Default)]
struct Budget {
    taken: Vec<Choice>,
    /// By falling slack. The first `trying` are being tested.
    waiting: Vec<Choice>,
    trying: usize,
}

/// `fastest` is the draft with the fastest units. The result takes no more cycles on the profiled run.
pub fn spend_slack(
    draft: &Draft<'_>,
    aim: Aim,
    fastest: Circuit,
    is_allowed: &dyn Fn(&Circuit) -> bool,
) -> Circuit {
    let mut units = affordable(draft, aim, &fastest.design.schedule);
    for _ in 0..MOST_REPAIRS {
        if units.is_empty() {
            break;
        }
        let smaller = draft.build(aim, &units, Some(&fastest));
        let is_slower = |unit: &Choice| {
            !smaller.design.schedule.is_as_fast(
                &fastest.design.schedule,
                &draft.program,
                unit.function,
                unit.block,
            )
        };
        if smaller.design.schedule.expected_cycles <= fastest.design.schedule.expected_cycles
            && is_allowed(&smaller)
        {
            // The multiplexers of shared units may have cost more than the units.
            return if smaller.alms(draft.options.device) < fastest.alms(draft.options.device) {
                smaller
            } else {
                fastest
            };
        }
        let before = units.len();
        units.retain(|unit| !is_slower(unit));
        if units.len() == before {
            break;
        }
    }
    fastest
}

/// The idle stages of a pipeline are slack too: a value that only passes through them can wait in a RAM.
pub fn fill_idle_stages(options: &crate::Options<'_>, circuit: &mut Circuit) {
    if !options.budgets_slack {
        return;
    }
    let Circuit {
        program, design, ..
    } = circuit;
    let netlist = &mut design.netlist;
    let taken: u64 = netlist
        .rams
        .values()
        .map(|ram| netlist.ram_blocks(program, ram))
        .sum();
    let allowed = options.limits.budget(options.device).ram_blocks as u64;
    let spare = allowed
        .min(options.device.capacity.ram_blocks / 2)
        .saturating_sub(taken);
    let clock = options.planned(circuit.clock);
    circuit.delay_lines = rtl::add_delay_lines(
        (program, netlist, &mut design.paths),
        options.device,
        clock,
        spare,
    );
}

fn affordable(draft: &Draft<'_>, aim: Aim, fastest: &Schedule) -> Vec<Choice> {
    let is_on = draft.options.budgets_slack;
    let options = draft.options.transform_options(aim.clock, draft.call_depth);
    let mut all = choices(&draft.program, &options, |function, block| {
        fastest.functions[function].blocks[block].last_cycle() + 1
    });
    if !is_on {
        all.retain(|choice| choice.unit.is_combinational);
        for choice in &mut all {
            choice.block = choice.home;
        }
    }
    all.sort_by(|a, b| {
        b.slack
            .cmp(&a.slack)
            .then(b.saved_alms.total_cmp(&a.saved_alms))
    });
    let mut budgets: BTreeMap<(FuncId, BlockId), Budget> = BTreeMap::new();
    for &choice in &all {
        let budget = budgets.entry((choice.function, choice.block)).or_default();
        budget.waiting.push(choice);
        budget.trying += 1;
    }
    for _ in 0..(MOST_WORK / draft.program.operation_count().max(1)).clamp(1, MOST_ROUNDS) {
        if budgets.values().all(|budget| budget.trying == 0) {
            break;
        }
        let units: Vec<Choice> = budgets
            .values()
            .flat_map(|budget| budget.taken.iter().chain(&budget.waiting[..budget.trying]))
            .copied()
            .collect();
        let program = draft.with_units(aim, &units);
        let options = Options {
            goals: Goals::Shortest,
            ..draft.schedule_options(aim)
        };
        let trial = tracing::info_span!("schedule")
            .in_scope(|| schedule::schedule(&program, &options, Some(&ValueSet::default())));
        for (&(function, block), budget) in &mut budgets {
            let [now, before] =
                [&trial, fastest].map(|schedule| &schedule.functions[function].blocks[block]);
            let saved: f64 = budget
                .taken
                .iter()
                .chain(&budget.waiting[..budget.trying])
                .map(|choice| choice.saved_alms)
                .sum();
            let more_bits = f64::from(now.held_bits) - f64::from(before.held_bits);
            let pays = match is_on {
                true => now.pipeline.is_none() || saved > target::price::REGISTER_BIT * more_bits,
                // Area recovery comes after scheduling, so it cannot move work into another state.
                false => more_bits <= 0.0 && now.last_cycle() <= before.last_cycle(),
            };
            budget.settle(pays && trial.is_as_fast(fastest, &program, function, block));
        }
    }
    budgets
        .into_values()
        .flat_map(|budget| budget.taken)
        .collect()
}

impl Budget {
    fn settle(&mut self, fits: bool) {
        match (fits, self.trying) {
            (true, count) => {
                self.taken.extend(self.waiting.drain(..count));
                self.trying = count.div_ceil(2).min(self.waiting.len());
            }
            // What other blocks have taken has made a shared unit slower.
            (false, 0) => _ = self.taken.pop(),
            (false, 1) => {
                self.waiting.remove(0);
                self.trying = self.waiting.len().min(1);
            }
            (false, count) => self.trying = count / 2,
        }
    }
}
