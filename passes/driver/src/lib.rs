//! The compile as a library: a program and plain [`Options`] in, a [`Circuit`] and its typed report out.
//!
//! It runs no outside tool, reads no file and prints nothing. Its work is the searches that run a stage several times
//! and compare the outcomes: over loop shapes, the clock, smaller units and yield.

mod budget;
mod circuit;
mod clock;
mod draft;
mod emit;
mod error;
mod latency;
mod loops;
mod network;
mod options;
mod registers;
pub mod report;
mod rests;
mod shape;
mod synthesize;
mod tuning;
mod variation;
mod verifier;

use cdfg::Program;
pub use circuit::{Circuit, YieldEstimate};
use draft::{Aim, Draft};
pub use emit::Variant;
pub use error::Error;
use error::Result;
pub use loops::{Chain, ChainStep, LoopLimit, LoopReport};
pub use options::{Input, Options};
use std::ops::Range;
pub use synthesize::{Design, synthesize};
use target::Picoseconds;
use verifier::Verifier;

const MOST_OPERATIONS: usize = 1_000_000;
/// The least that `--clock` accepts.
const LEAST_CLOCK: Picoseconds = 1000;

pub fn compile(input: &Input<'_>, options: &Options<'_>) -> Result<Circuit> {
    Ok(candidates(input, options, 0..1)?.swap_remove(0))
}

/// Without a clock: the circuits that have these `ranks` in the search for one. There may be fewer, but never none.
pub fn candidates(
    input: &Input<'_>,
    options: &Options<'_>,
    ranks: Range<usize>,
) -> Result<Vec<Circuit>> {
    check_size(input.program)?;
    if transform::asks_for_processes(input.program) {
        return network::candidates(input, options, ranks);
    }
    if let Some(clock) = options.clock {
        let plain = finish(input, options, at_clock(input, options, clock)?)?;
        return Ok(vec![network::improve(plain, input, options)?]);
    }
    let search = clock::search(options, input)?;
    let wanted = search.candidates.iter().take(ranks.end).skip(ranks.start);
    let mut circuits = wanted
        .map(|candidate| at_best_period(&search.drafts[candidate.draft], candidate.clock))
        .map(|circuit| finish(input, options, circuit?))
        .collect::<Result<Vec<_>>>()?;
    if circuits.is_empty() {
        return Err(Error::NoSuchCandidate {
            count: search.candidates.len(),
        });
    }
    if ranks.start == 0 {
        let best = network::improve(circuits.remove(0), input, options)?;
        circuits.insert(0, best);
    }
    Ok(circuits)
}

fn smallest(draft: &Draft<'_>, clock: Picoseconds) -> Circuit {
    let aim = Aim::safe(clock);
    let (draft, fastest) = rests::settle(draft, aim);
    let draft = &*draft;
    // Without a given clock, a slower unit on the tightest path would slow everything.
    let period = fastest.least_period();
    let is_allowed =
        |circuit: &Circuit| draft.options.clock.is_some() || circuit.least_period() <= period;
    let smaller = budget::spend_slack(draft, aim, fastest, &is_allowed);
    registers::minimise(draft, aim, smaller, &is_allowed)
}

fn at_clock(input: &Input<'_>, options: &Options<'_>, clock: Picoseconds) -> Result<Circuit> {
    let draft = shape::best_draft(options, input, clock)?;
    let Some(target) = options.least_yield else {
        return Ok(smallest(&draft, clock));
    };
    let bolder = shape::best_draft(
        options,
        input,
        variation::typical_clock(options.device, clock),
    )?;
    let [safe, bolder] = [&draft, &bolder].map(|own| rests::settle(own, Aim::safe(clock)).0);
    variation::meet(&[&safe, &bolder], clock, target)
}

/// Scheduled for `clock`, and then given the period that it needs.
fn at_best_period(draft: &Draft<'_>, clock: Picoseconds) -> Result<Circuit> {
    let mut circuit = smallest(draft, clock);
    let Some(target) = draft.options.least_yield else {
        circuit.clock = circuit.least_period().next_multiple_of(10).max(LEAST_CLOCK);
        return Ok(circuit);
    };
    let device = draft.options.device;
    circuit.clock = circuit.period_for_yield(device, target);
    let time =
        |circuit: &Circuit| circuit.design.schedule.expected_cycles * f64::from(circuit.clock);
    if let Ok(mut statistical) = variation::meet(&[draft], circuit.clock, target) {
        statistical.clock = statistical.period_for_yield(device, target);
        if time(&statistical) < time(&circuit) {
            return Ok(statistical);
        }
    }
    Ok(circuit)
}

fn finish(input: &Input<'_>, options: &Options<'_>, mut circuit: Circuit) -> Result<Circuit> {
    if let Some(violation) = circuit.design.schedule.violations.first() {
        return Err(Error::Fault(format!("the schedule of {violation}")));
    }
    let mut verifier = Verifier::new(input);
    verifier.observe("units", &circuit.program);
    verifier.verdict()?;
    budget::fill_idle_stages(options, &mut circuit);
    circuit.estimate = options
        .least_yield
        .map(|target| circuit.estimate_yield(options.device, target));
    if options.may_stall {
        rtl::add_stall(&mut circuit.design.netlist, circuit.program.top);
    }
    Ok(circuit)
}

/// The program with memories in place of pointers, for a circuit without a clock.
pub fn lower(program: &Program, call_depth: u64, options: &Options<'_>) -> Result<Program> {
    check_size(program)?;
    if transform::asks_for_processes(program) {
        return Err(cdfg::Diagnostic::new(
            None,
            "a circuit without a clock has no streams, threads or stages",
        )
        .into());
    }
    let mut lowered = program.clone();
    let clock = options.device.default_clock;
    transform::lower(&mut lowered, &options.transform_options(clock, call_depth))?;
    Ok(lowered)
}

fn check_size(program: &Program) -> Result<()> {
    match program.operation_count() {
        operations if operations > MOST_OPERATIONS => Err(Error::TooLarge {
            operations,
            limit: MOST_OPERATIONS,
        }),
        _ => Ok(()),
    }
}
