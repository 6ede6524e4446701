//! Loop pipelining: the constraints between iterations, and the search for the least interval.
//!
//! An iteration starts before it is known that the one before goes on, so only its effects wait for that.

use crate::solver::{Plan, Solution};
use crate::system::{Job, System};
use crate::{Cycle, Limit};

/// Intervals are tried one by one, so their number is bounded.
const MOST_TRIES: Cycle = 48;

impl System<'_> {
    pub(crate) fn add_recurrences(&mut self, back_edge: usize) {
        let block = &self.context.function.blocks[self.block];
        let exit = &block.exits[back_edge];
        for (&param, &arg) in block.params.iter().zip(&exit.args) {
            let carry = self.add_node(Job::Carry(param));
            self.needs(carry, arg, self.context.argument_delay(exit));
            self.order(carry, self.node_of[&param], 1, 1);
        }
        for (_, effect) in self.effects() {
            self.order(self.exits[back_edge], effect, 1, 1);
        }
    }

    /// The solution with the least interval from `least` up to but not including `unpipelined`.
    pub fn pipeline(&self, least: Cycle, unpipelined: Cycle) -> (Option<Solution>, Limit) {
        let for_ports = self.least_interval_for_ports();
        let mut limit = match () {
            _ if for_ports > least => Limit::Ports,
            _ if least > 1 => Limit::Pragma,
            _ => Limit::Nothing,
        };
        for interval in (least.max(for_ports)..unpipelined).take(MOST_TRIES as usize) {
            let plan = Plan { interval: Some(interval), ..Plan::default() };
            match self.solve(&plan) {
                Some(solution) if solution.last_cycle(self) >= interval => return (Some(self.shorten_lifetimes(&plan, solution)), limit),
                Some(_) => break,
                None => limit = Limit::Recurrence,
            }
        }
        (None, limit)
    }
}
