//! A program whose blocks are settled, but not yet its units. The searches build it many times.

use crate::circuit::Circuit;
use crate::options::Options;
use crate::synthesize::synthesize;
use cdfg::{MemId, Program};
use rtl::Arrivals;
use schedule::Goals;
use target::Picoseconds;
use transform::budget::Choice;

#[derive(Clone)]
pub struct Draft<'s> {
    pub options: &'s Options<'s>,
    pub call_depth: u64,
    pub program: Program,
    pub outcome: transform::Shaped,
    /// The RAMs that are never used in two consecutive cycles.
    pub resting: Vec<MemId>,
}

/// What a schedule is made for: the clock, and the share of chips that may miss it.
#[derive(Clone, Copy)]
pub struct Aim {
    pub clock: Picoseconds,
    pub loss_of_yield: Option<f64>,
}

impl Aim {
    pub fn safe(clock: Picoseconds) -> Self {
        Self {
            clock,
            loss_of_yield: None,
        }
    }
}

impl Draft<'_> {
    pub fn with_units(&self, aim: Aim, units: &[Choice]) -> Program {
        let mut program = self.program.clone();
        let options = self.options.transform_options(aim.clock, self.call_depth);
        transform::finish(&mut program, &options, self.outcome.cycles_per_alm, units);
        program
    }

    pub fn schedule_options(&self, aim: Aim) -> schedule::Options<'_> {
        let price = self.outcome.cycles_per_alm;
        schedule::Options {
            resting: &self.resting,
            ..self
                .options
                .schedule_options(aim.clock, aim.loss_of_yield, price)
        }
    }

    /// Dilation goes no further than in `fastest`, the same draft without smaller units.
    pub fn build(&self, aim: Aim, units: &[Choice], fastest: Option<&Circuit>) -> Circuit {
        let goals = fastest.map_or(Goals::Dilated, |fastest| {
            Goals::Within(&fastest.design.schedule)
        });
        self.build_with(
            aim,
            units,
            schedule::Options {
                goals,
                ..self.schedule_options(aim)
            },
        )
    }

    pub fn build_with(
        &self,
        aim: Aim,
        units: &[Choice],
        options: schedule::Options<'_>,
    ) -> Circuit {
        self.build_program(self.with_units(aim, units), aim, units, options)
    }

    pub fn build_program(
        &self,
        program: Program,
        aim: Aim,
        units: &[Choice],
        options: schedule::Options<'_>,
    ) -> Circuit {
        let design = synthesize(&program, &options, self.options.scope);
        let tightest = tracing::info_span!("arrivals").in_scope(|| {
            Arrivals::new(&design.netlist, &design.paths, self.options.device).tightest()
        });
        let unmet = self.outcome.unmet.clone();
        Circuit {
            program,
            design,
            clock: aim.clock,
            tightest,
            units: units.to_vec(),
            delay_lines: 0,
            microcoded: self.outcome.microcoded,
            others: Vec::new(),
            scope: self.options.scope.clone(),
            estimate: None,
            unmet,
            promised: self.outcome.promised.clone(),
        }
    }
}
