//! Turns the front end's CDFG into one that can be scheduled, and makes it fast where the profile says that pays.
//!
//! Afterwards there is no pointer, recursion, division or call result, and every load and store knows its index as a
//! formula.

mod access;
mod balance;
mod bulk;
mod counters;
mod demanded;
mod divide;
mod economy;
mod estimate;
mod forward;
mod if_convert;
mod inline;
mod layout;
mod multiply;
mod narrow;
mod points_to;
mod ranges;
mod recursion;
mod results;
mod simplify;
mod ssa;
mod storage;
mod tail_duplicate;
mod unroll;

use cdfg::{Diagnostic, Function, Program};
use economy::Economy;
pub use economy::Goal;
use simplify::simplify;
use timing::{Device, Picoseconds};

const TAIL_ROUNDS: usize = 3;

pub struct Options<'d> {
    pub device: &'d Device,
    pub clock: Picoseconds,
    pub goal: Goal,
    /// How deep recursion may go.
    pub stack_depth: u32,
}

pub struct Outcome {
    pub warnings: Vec<Diagnostic>,
    /// The cycles that one more ALM must save to be worth having.
    pub cycles_per_alm: f64,
}

/// Runs every pass, and shows the program to `observe` after each.
pub fn transform(
    program: &mut Program,
    options: &Options<'_>,
    observe: &mut dyn FnMut(&str, &Program),
) -> Result<Outcome, Diagnostic> {
    let mut done = |name: &str, program: &mut Program| {
        simplify(program);
        observe(name, program);
    };
    done("simplify", program);
    let economy = Economy::new(program, options);
    inline::inline(program, &economy);
    done("inline", program);
    recursion::make_stacks(program, options.stack_depth)?;
    done("recursion", program);
    bulk::expand(program, &economy);
    done("bulk", program);
    access::allocate(program)?;
    done("allocate", program);
    let warnings = unroll::unroll(program, &economy);
    done("unroll", program);
    each_function(program, counters::merge_counters);
    done("counters", program);
    storage::choose(program);
    done("storage", program);
    divide::expand(program, &economy);
    multiply::share(program, options.device);
    results::through_registers(program);
    done("units", program);
    if_convert::convert(program, &economy);
    done("if-convert", program);
    for _ in 0..TAIL_ROUNDS {
        let mut changed = false;
        each_function(program, |function| changed |= tail_duplicate::duplicate_tails(function, &economy));
        if !changed {
            break;
        }
        done("tail-duplicate", program);
        if_convert::convert(program, &economy);
        done("if-convert", program);
    }
    forward::forward(program);
    done("forward", program);
    forward::record_indices(program);
    for _ in 0..2 {
        each_function(program, ranges::expose);
        done("ranges", program);
        each_function(program, narrow::narrow);
        done("narrow", program);
    }
    each_function(program, multiply::expand);
    each_function(program, narrow::narrow);
    done("multiply", program);
    each_function(program, |function| balance::balance(function, options.device));
    each_function(program, simplify::remove_dead_values);
    storage::copy_for_ports(program, &economy);
    each_function(program, ssa::split_long_blocks);
    observe("balance", program);
    Ok(Outcome { warnings, cycles_per_alm: economy.price })
}

fn each_function(program: &mut Program, mut pass: impl FnMut(&mut Function)) {
    for id in program.callees_first() {
        pass(&mut program.functions[id]);
    }
}
