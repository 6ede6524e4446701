//! `--clock auto`: the periods that give the least time.
//!
//! The program is shaped for a few periods, and each shape is scheduled at many. Timing pairs bound the cycles of a
//! shape at any period, so most of those schedules need never be made. The delay model cannot tell the best few apart,
//! so they are all kept, for a tool to measure.

use crate::draft::{Aim, Draft};
use crate::error::Result;
use crate::options::{Input, Options};
use target::Picoseconds;
use transform::Goal;

/// These are for a device whose default clock is the first, and are scaled for others.
const SHAPED_FOR: [Picoseconds; 4] = [6000, 4800, 3800, 3000];
const CLOCKS: [Picoseconds; 20] = [
    2300, 2400, 2500, 2600, 2750, 2900, 3000, 3100, 3250, 3400, 3550, 3750, 4000, 4250, 4500, 5000,
    5500, 6000, 7000, 8000,
];
/// A circuit that the model finds this much slower than the fastest is not considered, however small it is.
const WITHIN_REACH: f64 = 1.15;
/// A circuit may be faster than its clock asked. It gets credit down to this share, so that bounds hold.
const LEAST_PERIOD: f64 = 0.92;
/// Circuits whose cycles and area differ by less than this share tell a measurement nothing new.
const ALIKE: f64 = 0.02;

pub struct Search<'s> {
    pub drafts: Vec<Draft<'s>>,
    /// The best first.
    pub candidates: Vec<Candidate>,
}

#[derive(Clone, Copy)]
pub struct Candidate {
    pub draft: usize,
    pub clock: Picoseconds,
    cycles: f64,
    time: f64,
    alms: f64,
}

pub fn search<'s>(options: &'s Options<'s>, input: &Input<'_>) -> Result<Search<'s>> {
    let scaled = |clock: Picoseconds| {
        (u64::from(clock) * u64::from(options.device.default_clock) / u64::from(SHAPED_FOR[0]))
            as Picoseconds
    };
    let mut drafts = Vec::new();
    // The least time that each could take, its draft and its clock.
    let mut bounds: Vec<(f64, usize, Picoseconds)> = Vec::new();
    for clock in SHAPED_FOR.map(scaled) {
        let draft = crate::shape::best_draft(options, input, clock)?;
        let aim = Aim::safe(clock);
        let summary = options.uses_pairs.then(|| {
            schedule::summarise(&draft.with_units(aim, &[]), &draft.schedule_options(aim))
        });
        for clock in CLOCKS.map(scaled) {
            let least_cycles = summary
                .as_ref()
                .map_or(0.0, |summary| summary.least_cycles(options.planned(clock)));
            bounds.push((
                least_cycles * LEAST_PERIOD * f64::from(clock),
                drafts.len(),
                clock,
            ));
        }
        drafts.push(draft);
    }
    bounds.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut built = Vec::new();
    let mut least_time = f64::INFINITY;
    for (bound, draft, clock) in bounds {
        if bound <= WITHIN_REACH * least_time {
            let (_, mut circuit) = crate::rests::settle(&drafts[draft], Aim::safe(clock));
            crate::budget::fill_idle_stages(options, &mut circuit);
            let cycles = circuit.design.schedule.expected_cycles;
            let time =
                cycles * f64::from(circuit.least_period()).max(LEAST_PERIOD * f64::from(clock));
            least_time = least_time.min(time);
            built.push(Candidate {
                draft,
                clock,
                cycles,
                time,
                alms: circuit.alms(options.device),
            });
        }
    }
    built.retain(|candidate| candidate.time <= WITHIN_REACH * least_time);
    Ok(Search {
        drafts,
        candidates: ranked(built, options.goal),
    })
}

fn ranked(mut all: Vec<Candidate>, goal: Goal) -> Vec<Candidate> {
    all.sort_by(|a, b| {
        let by_merit = goal
            .demerit(a.time, a.alms)
            .total_cmp(&goal.demerit(b.time, b.alms));
        by_merit.then((a.draft, a.clock).cmp(&(b.draft, b.clock)))
    });
    let is_near = |a: f64, b: f64| (a - b).abs() <= ALIKE * a;
    let mut distinct: Vec<Candidate> = Vec::new();
    for candidate in all {
        let is_like = |other: &Candidate| {
            is_near(other.cycles, candidate.cycles) && is_near(other.alms, candidate.alms)
        };
        if !distinct.iter().any(is_like) {
            distinct.push(candidate);
        }
    }
    distinct
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_much_smaller_circuit_wins_a_close_race_and_lookalikes_are_dropped() {
        let candidate = |clock: Picoseconds, cycles: f64, alms: f64| Candidate {
            draft: 0,
            clock,
            cycles,
            time: cycles * f64::from(clock),
            alms,
        };
        let all = vec![
            candidate(3000, 100.0, 4000.0),
            candidate(3100, 100.0, 3990.0),
            candidate(5000, 61.0, 2000.0),
            candidate(6000, 57.0, 1900.0),
        ];
        let clocks = Vec::from_iter(ranked(all, Goal::Time).iter().map(|own| own.clock));
        assert_eq!(clocks, [5000, 3000, 6000]);
    }
}
