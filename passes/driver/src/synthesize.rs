//! Schedules, binds and builds until the three agree.
//!
//! A route that misses its cycles gets a register back, and a schedule that counted on that register's absence is
//! made again. Both sets only grow, and the last round counts on nothing, so this ends.

use cdfg::{FuncId, IdVec, MemId, Program};
use rtl::{Netlist, Path, PathAnalysis, Repair, analyse, build};
use schedule::{Binding, Options, Schedule, ValueSet, bind, schedule};
use tracing::info_span;

const MOST_SCHEDULES: usize = 8;
/// The operations that may be built, over all rounds, while paths may borrow time and each slow route gets only one
/// register back.
const MOST_CAREFUL_WORK: usize = 150_000;

/// The share of the run that a block needs for a RAM to be worth resting.
const HOT: f64 = 0.1;

pub struct Design {
    pub schedule: Schedule,
    pub bindings: IdVec<FuncId, Binding>,
    pub netlist: Netlist,
    pub paths: Vec<Path>,
    /// The RAMs through which a hot block has lost a multicycle path, since other blocks give them no rest.
    pub crowded: Vec<MemId>,
}

pub fn synthesize(program: &Program, options: &Options<'_>, scope: &rtl::Scope) -> Design {
    let mut rigid = ValueSet::default();
    let mut round = 1;
    let mut work = 0;
    let mut crowded = Vec::new();
    loop {
        let may_borrow =
            round < MOST_SCHEDULES && work + program.operation_count() <= MOST_CAREFUL_WORK;
        let known = may_borrow.then_some(&rigid);
        let schedule = info_span!("schedule").in_scope(|| schedule(program, options, known));
        let mut design = bind_and_build(program, schedule, options, scope, &mut work);
        crowded.append(&mut design.crowded);
        if !design.borrows_across_a_register() {
            crowded.sort_unstable();
            crowded.dedup();
            return Design { crowded, ..design };
        }
        for (id, binding) in design.bindings.iter() {
            let stored = binding.stored.iter().filter(|(_, stored)| stored.is_some());
            rigid.extend(stored.map(|(value, _)| (id, value)));
        }
        round += 1;
    }
}

fn bind_and_build(
    program: &Program,
    schedule: Schedule,
    options: &Options<'_>,
    scope: &rtl::Scope,
    work: &mut usize,
) -> Design {
    let mut forced = ValueSet::default();
    let mut hindering = Vec::new();
    loop {
        *work += program.operation_count();
        let repair = if *work <= MOST_CAREFUL_WORK {
            Repair::Last
        } else {
            Repair::All
        };
        let bindings =
            info_span!("bind").in_scope(|| bind(program, &schedule, options.multicycle, &forced));
        let built = info_span!("netlist")
            .in_scope(|| build(program, &schedule, &bindings, scope, options.device));
        let PathAnalysis {
            paths,
            too_slow,
            crowded,
        } = info_span!("paths")
            .in_scope(|| analyse(program, &built, &schedule, options, &forced, repair));
        tracing::debug!(slow_routes = too_slow.len());
        for (memory, (function, block)) in crowded {
            let timing = &schedule.functions[function].blocks[block];
            let cycles = timing.cycles(&program.functions[function].blocks[block]);
            if cycles > HOT * schedule.expected_cycles && !timing.borrowed.is_empty() {
                hindering.push(memory);
            }
        }
        if too_slow.is_empty() {
            return Design {
                schedule,
                bindings,
                netlist: built.netlist,
                paths,
                crowded: hindering,
            };
        }
        forced.extend(too_slow);
    }
}

impl Design {
    fn borrows_across_a_register(&self) -> bool {
        self.schedule.functions.iter().any(|(id, plan)| {
            let mut borrowed = plan.blocks.values().flat_map(|block| &block.borrowed);
            borrowed.any(|&value| self.bindings[id].stored[value].is_some())
        })
    }
}
