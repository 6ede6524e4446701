//! Turns the front end's CDFG into one that can be scheduled, and makes it fast where the profile says that pays.
//!
//! Afterwards there is no pointer, recursion, division or call result, and every load and store knows its index as a
//! formula.

mod analysis;
mod control;
mod loops;
mod manager;
mod memory;
mod microcode;
mod nests;
mod passes;
mod processes;
mod scalar;
mod units;

use analysis::economy::Economy;
pub use analysis::economy::Goal;
pub use analysis::guess::guess_counts;
pub use analysis::outside::{ArgumentUses, check_arguments};
pub use analysis::promises::{BrokenPromise, broken_promises};
use cdfg::{Diagnostic, Function, Loc, Program};
pub use control::if_convert::absorb;
pub use control::returned::encode_returned_pointer;
pub use loops::loop_plans::{LoopPlan, Speedup, has_hazards};
pub use loops::reassociate::reassociate;
use manager::Manager;
pub use manager::Observer;
pub use memory::processor::share_with_processor;
pub use processes::{Separated, Unasked, asks_for_processes, separate, threads_of_main};
use target::{Device, Limits, Picoseconds};
pub use units::budget;

#[derive(Clone, Copy)]
pub struct Options<'d> {
    pub device: &'d Device,
    pub clock: Picoseconds,
    pub goal: Goal,
    /// How deep recursion may go.
    pub stack_depth: u32,
    pub limits: &'d Limits,
    /// In place of the profile's choice: unroll every loop that comes to at most this many operations.
    pub unroll_threshold: Option<u32>,
    /// Which inner loops may take in the loop around them.
    pub may_flatten: &'d dyn Fn(Loc) -> bool,
    pub may_use_microcode: bool,
}

#[derive(Clone)]
pub struct Shaped {
    pub unmet: Vec<Unmet>,
    /// The cycles that one more ALM must save to be worth having.
    pub cycles_per_alm: f64,
    /// The inner loops that took in the loop around them.
    pub flattened: Vec<Loc>,
    /// How many blocks run as microcode.
    pub microcoded: usize,
    /// If `dependence` pragmas make promises: the program on which [`broken_promises`] tests them.
    pub promised: Option<std::sync::Arc<Program>>,
}

/// Something that was asked of a loop or an array, and why it was not done.
#[derive(Clone, Debug)]
pub struct Unmet {
    /// `None` if IR asked for it, or another pragma implied it.
    pub pragma: Option<cdfg::PragmaId>,
    pub loc: Loc,
    pub reason: String,
}

/// Runs the passes that settle the blocks and loops.
pub fn shape(
    program: &mut Program,
    options: &Options<'_>,
    observe: Observer<'_>,
) -> Result<Shaped, Diagnostic> {
    let mut manager = Manager::new(options, 0.0, observe);
    manager.run(program, passes::SHAPE)?;
    Ok(manager.outcome())
}

/// In place of all the others, for a circuit without a clock.
pub fn lower(program: &mut Program, options: &Options<'_>) -> Result<(), Diagnostic> {
    Manager::new(options, 0.0, &mut |_, _| ()).run(program, passes::LOWER)
}

/// Runs the remaining passes up to the choice of units.
pub fn refine(
    program: &mut Program,
    options: &Options<'_>,
    cycles_per_alm: f64,
    plans: &[LoopPlan],
    observe: Observer<'_>,
) {
    let mut manager = Manager::new(options, cycles_per_alm, observe);
    manager.context.plans = plans;
    manager.run_infallible(program, passes::REFINE);
}

/// Builds the chosen units, and leaves the program ready for the scheduler. Blocks and exits keep their numbers.
pub fn finish(
    program: &mut Program,
    options: &Options<'_>,
    cycles_per_alm: f64,
    choices: &[budget::Choice],
) {
    let observe = &mut |_: &str, _: &Program| ();
    let mut manager = Manager::new(options, cycles_per_alm, observe);
    manager.context.choices = choices;
    manager.run_infallible(program, passes::FINISH);
}

/// The passes that an observer of `shape` and `refine` can see.
pub fn pass_names() -> Vec<&'static str> {
    let mut names: Vec<_> = passes::SHAPE
        .iter()
        .chain(passes::REFINE)
        .map(|pass| pass.name)
        .collect();
    names.sort_unstable();
    names.dedup();
    names
}

/// Runs one pass by itself, for its test. Tells whether there is one of that name.
pub fn run_pass(
    name: &str,
    program: &mut Program,
    options: &Options<'_>,
    plans: &[LoopPlan],
    choices: &[budget::Choice],
) -> Result<bool, Diagnostic> {
    let mut all = passes::SHAPE
        .iter()
        .chain(passes::REFINE)
        .chain(passes::FINISH);
    let Some(pass) = all.find(|pass| pass.name == name) else {
        return Ok(false);
    };
    let observe = &mut |_: &str, _: &Program| ();
    let mut manager = Manager::new(options, Economy::new(program, options).price, observe);
    manager.context.plans = plans;
    manager.context.choices = choices;
    manager.run(program, std::slice::from_ref(pass))?;
    Ok(true)
}

fn each_function(program: &mut Program, mut pass: impl FnMut(&mut Function)) {
    for id in program.callees_first() {
        pass(&mut program.functions[id]);
    }
}
