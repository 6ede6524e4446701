//! Lets a RAM rest between its accesses, where that gives a hot path through it more than one cycle.

use crate::circuit::Circuit;
use crate::draft::{Aim, Draft};
use std::borrow::Cow;

/// The draft with or without rests, whichever takes fewer cycles, and its circuit with the fastest units.
pub fn settle<'d, 's>(draft: &'d Draft<'s>, aim: Aim) -> (Cow<'d, Draft<'s>>, Circuit) {
    let busy = draft.build(aim, &[], None);
    if busy.design.crowded.is_empty() {
        return (Cow::Borrowed(draft), busy);
    }
    let resting = Draft {
        resting: busy.design.crowded.clone(),
        ..draft.clone()
    };
    let rested = resting.build(aim, &[], None);
    let cycles = |circuit: &Circuit| circuit.design.schedule.expected_cycles;
    let is_timely = rested.least_period() <= busy.least_period().max(aim.clock);
    if cycles(&rested) < cycles(&busy) && is_timely {
        (Cow::Owned(resting), rested)
    } else {
        (Cow::Borrowed(draft), busy)
    }
}
