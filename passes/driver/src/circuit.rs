//! What a compile gives.

use crate::synthesize::Design;
use cdfg::Program;
use target::{Device, Picoseconds, price};
use transform::budget::Choice;

/// Its fields are those of its first process, and its methods are about all.
pub struct Circuit {
    /// The other processes.
    pub others: Vec<Circuit>,
    /// Of the whole circuit.
    pub scope: rtl::Scope,
    pub program: Program,
    pub design: Design,
    pub clock: Picoseconds,
    /// The path that sets the clock by the scheduler's delay model, with its delay.
    pub tightest: Option<(rtl::Path, Picoseconds)>,
    /// The smaller units that slack has paid for.
    pub units: Vec<Choice>,
    /// The RAMs that take values through idle stages of a pipeline.
    pub delay_lines: usize,
    /// How many blocks run as microcode.
    pub microcoded: usize,
    pub estimate: Option<YieldEstimate>,
    pub unmet: Vec<transform::Unmet>,
    /// The program on which the promises of its `dependence` pragmas can be tested.
    pub promised: Option<std::sync::Arc<Program>>,
}

pub struct YieldEstimate {
    pub target: f64,
    pub share: f64,
    /// The paths that fail on most chips, each with that share.
    pub costliest: Vec<(String, String, f64)>,
}

impl Circuit {
    pub fn processes(&self) -> impl Iterator<Item = &Circuit> + Clone {
        std::iter::once(self).chain(&self.others)
    }

    pub fn least_period(&self) -> Picoseconds {
        self.processes()
            .map(Self::own_least_period)
            .max()
            .unwrap_or(0)
    }

    fn own_least_period(&self) -> Picoseconds {
        let outside = self
            .tightest
            .map_or(0, |(path, delay)| delay.div_ceil(path.cycles));
        let operators = self.design.schedule.operators.values();
        operators
            .map(|stages| stages.period)
            .fold(outside, Picoseconds::max)
    }

    /// Its area by the cost model.
    pub fn alms(&self, device: &Device) -> f64 {
        let own: f64 = self.processes().map(|own| own.own_alms(device)).sum();
        // A process that is being tried has no others yet.
        let is_whole = self.network().is_some() && self.scope != self.design.netlist.scope;
        own + if is_whole {
            self.surroundings(device, Default::default()).1.cost.alms
        } else {
            0.0
        }
    }

    pub fn own_alms(&self, device: &Device) -> f64 {
        let netlist = &self.design.netlist;
        netlist.logic_alms(device).values().sum::<f64>()
            + price::REGISTER_BIT * netlist.data_bits(false) as f64
            + price::RAM_BLOCK * self.delay_lines as f64
    }
}
