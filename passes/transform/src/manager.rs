//! The pass manager: runs a list of passes, cleans up after each, and shows the result to an observer.

use crate::analysis::economy::Economy;
use crate::loops::loop_plans::LoopPlan;
use crate::scalar::simplify::{CleanFunctions, simplify};
use crate::units::budget::Choice;
use crate::{Options, Shaped, Unmet};
use cdfg::{Diagnostic, Loc, Program};

/// Sees the program after each pass that ran, with the pass's name.
pub type Observer<'o> = &'o mut dyn FnMut(&str, &Program);

/// What passes are given besides the program, and what they report.
pub struct PassContext<'c> {
    pub economy: Economy<'c>,
    pub plans: &'c [LoopPlan],
    pub choices: &'c [Choice],
    pub unmet: Vec<Unmet>,
    pub flattened: Vec<Loc>,
    pub microcoded: usize,
    pub promised: Option<std::sync::Arc<Program>>,
}

#[derive(Clone, Copy)]
pub enum Body {
    Plain(fn(&mut Program, &mut PassContext<'_>)),
    /// It may refuse the program.
    Checked(fn(&mut Program, &mut PassContext<'_>) -> Result<(), Diagnostic>),
    /// It tells whether it changed anything. If not, nothing follows it.
    Optional(fn(&mut Program, &mut PassContext<'_>) -> bool),
}

#[derive(Clone, Copy)]
pub struct Pass {
    pub name: &'static str,
    body: Body,
    cleans_up: bool,
    followers: &'static [Pass],
    rounds: usize,
}

impl Pass {
    pub const fn new(name: &'static str, body: Body) -> Self {
        Self {
            name,
            body,
            cleans_up: true,
            followers: &[],
            rounds: 1,
        }
    }

    pub const fn without_clean_up(self) -> Self {
        Self {
            cleans_up: false,
            ..self
        }
    }

    pub const fn followed_by(self, followers: &'static [Pass]) -> Self {
        Self { followers, ..self }
    }

    /// With its followers, while it changes something.
    pub const fn repeated(self, rounds: usize) -> Self {
        Self { rounds, ..self }
    }
}

pub struct Manager<'m, 'o> {
    pub context: PassContext<'m>,
    observe: Observer<'o>,
    clean: CleanFunctions,
}

impl<'m, 'o> Manager<'m, 'o> {
    pub fn new(options: &'m Options<'m>, cycles_per_alm: f64, observe: Observer<'o>) -> Self {
        let economy = Economy {
            options,
            price: cycles_per_alm,
        };
        let context = PassContext {
            economy,
            plans: &[],
            choices: &[],
            unmet: Vec::new(),
            flattened: Vec::new(),
            microcoded: 0,
            promised: None,
        };
        Self {
            context,
            observe,
            clean: CleanFunctions::default(),
        }
    }

    pub fn run(&mut self, program: &mut Program, passes: &[Pass]) -> Result<(), Diagnostic> {
        for pass in passes {
            for _ in 0..pass.rounds {
                if !self.run_once(program, pass)? {
                    break;
                }
                self.run(program, pass.followers)?;
            }
        }
        Ok(())
    }

    /// For a list without a `Checked` pass.
    pub fn run_infallible(&mut self, program: &mut Program, passes: &[Pass]) {
        let result = self.run(program, passes);
        debug_assert_eq!(result, Ok(()));
    }

    fn run_once(&mut self, program: &mut Program, pass: &Pass) -> Result<bool, Diagnostic> {
        let span = tracing::info_span!("pass", name = pass.name).entered();
        match pass.body {
            Body::Plain(run) => run(program, &mut self.context),
            Body::Checked(run) => run(program, &mut self.context)?,
            Body::Optional(run) => {
                if !run(program, &mut self.context) {
                    return Ok(false);
                }
            }
        }
        if pass.cleans_up {
            tracing::info_span!("clean-up").in_scope(|| simplify(program, &mut self.clean));
        }
        tracing::debug!(operations = program.operation_count());
        span.exit();
        (self.observe)(pass.name, program);
        Ok(true)
    }

    pub fn outcome(self) -> Shaped {
        let PassContext {
            economy,
            unmet,
            flattened,
            microcoded,
            promised,
            ..
        } = self.context;
        Shaped {
            unmet,
            cycles_per_alm: economy.price,
            microcoded,
            flattened,
            promised,
        }
    }
}
