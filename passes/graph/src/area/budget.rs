//! Slack budgeting: from the slowest modules, repair negative slack, and then hand out what is left.
//!
//! The paper gives all slack to the delays, which leaves no operation free to wait for a shared unit. So a few
//! budgets are tried that hold some states back, and the one whose units come out smallest wins.

use super::{Schedule, Task};
use timing::slack::{Time, TimedGraph};

/// The shares of the latency that the delays may use.
const SHARES: [f64; 4] = [0.55, 0.7, 0.85, 1.0];

impl Task<'_> {
    pub(super) fn budgeted(&self) -> Option<Schedule> {
        let (mut best, mut last) = (None::<Schedule>, Vec::new());
        let spare = self.times(true).worst_slack() / self.period;
        for share in SHARES {
            let held_back = (((1.0 - share) * f64::from(self.latency)) as Time).min(spare);
            let spans = self.timed.spans.iter().map(|span| (span - held_back).max(0)).collect();
            let timed = TimedGraph { spans, ..self.timed.clone() };
            let mut delays = self.delays(|curve| curve.slowest(self.period));
            self.repair(&timed, &mut delays);
            self.hand_out(&timed, &mut delays);
            if delays != last {
                best = self.relax(&delays, &delays, best.as_ref().map_or(f64::INFINITY, |best| best.area)).or(best);
            }
            last = delays;
        }
        best
    }

    /// Speeds up, among the operations with the worst slack, those for which that costs least area.
    pub(super) fn repair(&self, timed: &TimedGraph, delays: &mut [Time]) {
        loop {
            let times = timed.times(delays, self.aligned());
            let faster = |op: usize| self.curve(op).slowest(delays[op] - self.bin());
            let late = || (0..delays.len()).filter(|&op| times.slack(op) < 0 && faster(op) < delays[op]);
            let Some(worst) = late().map(|op| times.slack(op)).min() else { return };
            let costs: Vec<(usize, Time, f64)> = late()
                .filter(|&op| times.slack(op) <= worst / 2)
                .map(|op| (op, faster(op), self.curve(op).slope(faster(op), delays[op])))
                .collect();
            let cheapest = costs.iter().map(|cost| cost.2).fold(f64::INFINITY, f64::min);
            costs.iter().filter(|cost| cost.2 <= 2.0 * cheapest).for_each(|cost| delays[cost.0] = cost.1);
        }
    }

    /// The zero-slack method, in small steps so that the operations of a path share its slack. Those that save most
    /// area for their time go first.
    fn hand_out(&self, timed: &TimedGraph, delays: &mut [Time]) {
        let (mut arrival, mut least_slope) = (vec![0; delays.len()], f64::INFINITY);
        let mut step = (self.bin() / 5).max(1);
        while least_slope > 0.0 {
            let (deadlines, mut steepest, mut has_grown) = (timed.deadlines(delays, self.aligned()), 0.0, false);
            for op in 0..delays.len() {
                let (ready, slower) =
                    (timed.operands_ready(op, &arrival, delays, self.period), self.curve(op).slower(delays[op], step));
                if slower > delays[op]
                    && slower <= self.period
                    && self.aligned().start_after(ready, slower) + slower <= deadlines[op]
                {
                    match self.curve(op).slope(delays[op], slower) {
                        slope if slope >= least_slope => (delays[op], has_grown) = (slower, true),
                        slope => steepest = slope.max(steepest),
                    }
                }
                arrival[op] = self.aligned().start_after(ready, delays[op]);
            }
            if !has_grown {
                // Where little area is at stake, larger steps do.
                (step, least_slope) =
                    (if least_slope.is_finite() { (2 * step).min(self.bin()) } else { step }, steepest / 4.0);
            }
        }
    }
}
