//! Chooses among the shapes that a program's loops can take, by scheduling each.

use super::verifier::Verifier;
use super::{Aim, Circuit, Draft};
use crate::error::Outcome;
use crate::front::Front;
use crate::settings::Settings;
use cdfg::{Loc, Program};
use schedule::Multicycle;
use timing::Picoseconds;
use transform::LoopPlan;

/// A program whose loops are single blocks where they can be, but not yet widened.
pub(super) struct Shape<'s> {
    pub settings: &'s Settings,
    call_depth: u64,
    pub clock: Picoseconds,
    pub program: Program,
    pub outcome: transform::Outcome,
}

/// A tuned shape, with the circuit that it gives.
struct Candidate<'s> {
    draft: Draft<'s>,
    circuit: Circuit,
}

/// Flattening may lengthen a loop's interval or keep it from being widened. So each nest is tried both ways.
pub(super) fn best_draft<'s>(settings: &'s Settings, front: &Front, clock: Picoseconds) -> Outcome<Draft<'s>> {
    let draft = |may_flatten: &dyn Fn(Loc) -> bool| {
        let (mut program, mut verifier) = (front.program.clone(), Verifier::new(settings, front));
        let (call_depth, observe) =
            (front.profile.call_depth, &mut |pass: &str, program: &Program| verifier.observe(pass, program));
        let options = transform::Options { may_flatten, ..settings.transform_options(clock, call_depth) };
        let outcome = transform::shape(&mut program, &options, observe)?;
        let shape = Shape { settings, call_depth, clock, program, outcome };
        let draft = shape.refined(&shape.tune(), observe);
        verifier.verdict().map(|()| draft)
    };
    let flat = draft(&|_| true)?;
    let nests = flat.outcome.flattened.clone();
    if nests.is_empty() {
        return Ok(flat);
    }
    let mut candidates = vec![Candidate::new(draft(&|_| false)?, clock), Candidate::new(flat, clock)];
    let gains = |loc: Loc| {
        let [nested, flat] = [0, 1].map(|number| candidates[number].cycles_per_iteration(loc));
        flat.is_some_and(|flat| nested.is_none_or(|nested| flat <= nested))
    };
    if nests.iter().any(|&loc| gains(loc)) && !nests.iter().all(|&loc| gains(loc)) {
        let some = draft(&gains)?;
        candidates.push(Candidate::new(some, clock));
    }
    let nested = candidates.remove(0);
    Ok(candidates.into_iter().fold(nested, |best, next| if next.worth() < best.worth() { next } else { best }).draft)
}

impl<'s> Shape<'s> {
    pub fn refined(&self, plans: &[LoopPlan], observe: &mut dyn FnMut(&str, &Program)) -> Draft<'s> {
        let (mut program, options) =
            (self.program.clone(), self.settings.transform_options(self.clock, self.call_depth));
        transform::refine(&mut program, &options, self.outcome.cycles_per_alm, plans, observe);
        Draft { settings: self.settings, call_depth: self.call_depth, program, outcome: self.outcome.clone() }
    }
}

impl<'s> Candidate<'s> {
    fn new(draft: Draft<'s>, clock: Picoseconds) -> Self {
        let aim = Aim::safe(clock);
        let mut options = draft.schedule_options(aim);
        // `static` must come out with the cycles of `off`.
        if options.multicycle == Multicycle::Off {
            options.multicycle = Multicycle::Static;
        }
        let circuit = draft.build_with(aim, &[], options);
        Self { draft, circuit }
    }

    /// Of the slowest one-block loop that starts on this line.
    fn cycles_per_iteration(&self, loc: Loc) -> Option<f64> {
        let Circuit { program, design, .. } = &self.circuit;
        let of_function = |id| {
            let function: &cdfg::Function = &program.functions[id];
            function.blocks.iter().filter(move |block| block.1.loc == loc).filter_map(move |(block, body)| {
                let interval = design.schedule.functions[id].blocks[block].duration(function.only_back_edge(block)?);
                Some(f64::from(interval) / f64::from(body.hints.width()))
            })
        };
        program.callees_first().into_iter().flat_map(of_function).reduce(f64::max)
    }

    /// Its cycles, and the cycles that its area is worth.
    fn worth(&self) -> f64 {
        self.circuit.design.schedule.expected_cycles
            + self.draft.outcome.cycles_per_alm * self.circuit.alms(self.draft.settings)
    }
}
