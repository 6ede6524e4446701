//! The one rule by which every pass trades area for cycles.
//!
//! A change is worth making when the share of the run that it saves is large enough beside the share of the circuit
//! that it adds.

use crate::Options;
use crate::analysis::estimate::Timeline;
use cdfg::{Block, Function, Program};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    Time,
    Balanced,
    Area,
}

impl Goal {
    /// The share of the time that one share of the area is worth.
    pub fn weight_of_area(self) -> f64 {
        match self {
            Self::Time => 0.06,
            Self::Balanced => 0.3,
            Self::Area => 6.0,
        }
    }

    /// Of two circuits, the one with less of this is better.
    pub fn demerit(self, time: f64, alms: f64) -> f64 {
        time * alms.max(1.0).powf(self.weight_of_area())
    }
}

/// Passes shorten a run to about this share of what its unmerged blocks take.
const EXPECTED_SPEEDUP: f64 = 0.35;
/// Ports, controller and RAM addressing that even a tiny circuit has.
pub const LEAST_ALMS: f64 = 400.0;

pub struct Economy<'o> {
    pub options: &'o Options<'o>,
    /// The cycles that one ALM must save.
    pub price: f64,
}

impl<'o> Economy<'o> {
    pub fn new(program: &Program, options: &'o Options<'o>) -> Self {
        let mut economy = Self {
            options,
            price: 0.0,
        };
        let mut cycles = 0.0;
        let mut alms = LEAST_ALMS;
        for function in program
            .callees_first()
            .into_iter()
            .map(|id| &program.functions[id])
        {
            for (id, block) in function.blocks.iter() {
                cycles += block.count()
                    * Timeline::of(program, function, id, options).length()
                    * EXPECTED_SPEEDUP;
                alms += economy.alms(function, block);
            }
        }
        economy.price = options.goal.weight_of_area() * cycles.max(1.0) / alms;
        economy
    }

    pub fn alms(&self, function: &Function, block: &Block) -> f64 {
        let logic: f64 = block
            .ops
            .iter()
            .map(|&op| self.options.device.alms(function, op))
            .sum();
        logic
            + block
                .params
                .iter()
                .map(|&param| target::price::registers(function.width(param)))
                .sum::<f64>()
    }

    pub fn is_worth(&self, saved_cycles: f64, added_alms: f64) -> bool {
        saved_cycles > added_alms * self.price
    }
}
