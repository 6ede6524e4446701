//! The scheduler of the paper's Figure 8: state by state, with one more unit whenever a pass fails.

use super::Task;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use timing::slack::Time;

#[derive(Clone, Copy, Debug)]
pub struct Unit {
    pub class: usize,
    pub delay: Time,
    pub area: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Schedule {
    pub units: Vec<Unit>,
    /// Each operation's state and unit.
    pub places: Vec<(u32, usize)>,
    pub area: f64,
}

impl Task<'_> {
    /// `wishes` are the delays that new units get, and `planned` those that set the deadlines. It gives up once the
    /// area cannot be below `bound`.
    pub(super) fn relax(&self, wishes: &[Time], planned: &[Time], bound: f64) -> Option<Schedule> {
        let deadlines = self.timed.deadlines(planned, self.aligned()).into_iter().zip(&self.spans);
        let deadlines: Vec<Time> = deadlines.map(|(end, span)| end + Time::from(span.first) * self.period).collect();
        let mut counts = vec![0usize; self.curves.len()];
        self.flow.operations.iter().for_each(|operation| counts[operation.class] += 1);
        let mut limits: Vec<usize> = counts.iter().map(|count| count.div_ceil(self.latency as usize)).collect();
        loop {
            let least: f64 = self
                .curves
                .iter()
                .zip(&limits)
                .map(|(curve, &count)| curve.area(curve.slowest(self.period)) * count as f64)
                .sum();
            match (least < bound).then(|| self.pass(wishes, planned, &deadlines, &limits))? {
                Ok(schedule) => return (schedule.area < bound).then_some(schedule),
                Err(class) => limits[class] += 1,
            }
        }
    }

    /// An error is the class that has too few units.
    fn pass(&self, wishes: &[Time], planned: &[Time], deadlines: &[Time], limits: &[usize]) -> Result<Schedule, usize> {
        let operations = &self.flow.operations;
        let (mut schedule, mut ends) =
            (Schedule { places: vec![(0, 0); operations.len()], ..Schedule::default() }, vec![0; operations.len()]);
        let mut missing: Vec<usize> = operations.iter().map(|operation| operation.operands.len()).collect();
        let latest = |op: usize| Reverse((self.aligned().start_before(deadlines[op], planned[op]), op));
        let mut waiting: Vec<_> = (0..operations.len()).filter(|&op| missing[op] == 0).map(latest).collect();
        let mut by_class: Vec<Vec<usize>> = vec![Vec::new(); limits.len()];
        for state in 0..self.latency {
            let (opens, mut ready, mut free) =
                (Time::from(state) * self.period, BinaryHeap::from(std::mem::take(&mut waiting)), by_class.clone());
            while let Some(entry @ Reverse((last_start, op))) = ready.pop() {
                let (class, is_due) = (operations[op].class, last_start < opens + self.period);
                let start = operations[op].operands.iter().map(|&from| ends[from]).fold(opens, Time::max);
                let room = deadlines[op].min(opens + self.period) - start;
                // The slowest unit that is fast enough; else a new one; else, if it cannot wait, the nearest made faster.
                let fitting = (0..free[class].len()).filter(|&at| schedule.units[free[class][at]].delay <= room);
                let fitting = fitting
                    .min_by_key(|&at| ((schedule.units[free[class][at]].delay - wishes[op]).abs(), free[class][at]));
                let is_wasteful = fitting
                    .is_none_or(|at| schedule.units[free[class][at]].delay + 2 * self.bin() < wishes[op].min(room));
                let unit = match fitting {
                    _ if state < self.spans[op].first => None,
                    _ if is_wasteful && by_class[class].len() < limits[class] && (is_due || wishes[op] <= room) => {
                        by_class[class].push(schedule.units.len());
                        schedule.units.push(Unit { class, delay: wishes[op], area: 0.0 });
                        Some(schedule.units.len() - 1)
                    }
                    Some(at) => Some(free[class].swap_remove(at)),
                    None if is_due => {
                        let nearest = (0..free[class].len())
                            .min_by_key(|&at| schedule.units[free[class][at]].delay)
                            .ok_or(class)?;
                        Some(free[class].swap_remove(nearest))
                    }
                    None => None,
                };
                let Some(unit) = unit else {
                    waiting.push(entry);
                    continue;
                };
                schedule.units[unit].delay = self.curves[class].slowest(schedule.units[unit].delay.min(room));
                (schedule.places[op], ends[op]) = ((state, unit), start + schedule.units[unit].delay);
                for &user in &operations[op].users {
                    missing[user] -= 1;
                    ready.extend((missing[user] == 0).then(|| latest(user)));
                }
            }
            if waiting.is_empty() {
                break;
            }
        }
        self.price(&mut schedule);
        Ok(schedule)
    }

    fn price(&self, schedule: &mut Schedule) {
        schedule.units.iter_mut().for_each(|unit| unit.area = self.curves[unit.class].area(unit.delay));
        schedule.area = schedule.units.iter().map(|unit| unit.area).sum();
    }

    fn meets_clock(&self, schedule: &Schedule, ends: &mut [Time]) -> bool {
        self.flow.operations.iter().zip(&schedule.places).enumerate().all(|(op, (operation, &(state, unit)))| {
            let chained = operation.operands.iter().filter(|&&from| schedule.places[from].0 == state);
            ends[op] = chained.map(|&from| ends[from]).max().unwrap_or(0) + schedule.units[unit].delay;
            ends[op] <= self.period
        })
    }

    /// Slows each unit as far as the states that use it allow, as logic synthesis would.
    pub(super) fn recover_area(&self, schedule: &mut Schedule) {
        let (mut growing, mut ends): (Vec<usize>, _) =
            ((0..schedule.units.len()).collect(), vec![0; schedule.places.len()]);
        while !growing.is_empty() {
            let slope = |unit: &Unit| {
                self.curves[unit.class].slope(unit.delay, self.curves[unit.class].slower(unit.delay, self.bin()))
            };
            let steepest = growing.iter().map(|&unit| slope(&schedule.units[unit])).fold(0.0, f64::max);
            growing.retain(|&number| {
                let unit = schedule.units[number];
                if slope(&unit) < steepest / 2.0 {
                    return true;
                }
                schedule.units[number].delay = self.curves[unit.class].slower(unit.delay, self.bin());
                let grows = schedule.units[number].delay > unit.delay && self.meets_clock(schedule, &mut ends);
                schedule.units[number].delay = if grows { schedule.units[number].delay } else { unit.delay };
                grows
            });
        }
        self.price(schedule);
    }
}
