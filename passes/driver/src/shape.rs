//! Chooses among the shapes that a program's loops can take, by scheduling each.

use crate::circuit::Circuit;
use crate::draft::{Aim, Draft};
use crate::error::Result;
use crate::options::{Input, Options};
use crate::tuning::Shape;
use crate::verifier::Verifier;
use cdfg::{Loc, Program};
use schedule::Multicycle;
use target::Picoseconds;

/// A tuned shape, with the circuit that it gives.
struct BuiltDraft<'s> {
    draft: Draft<'s>,
    circuit: Circuit,
}

/// Microcode's ROM and RAM are not in the cost model, so it must win by this factor.
const MICROCODE_MARGIN: f64 = 1.01;

/// Microcode is chosen on estimates of blocks that are not yet merged or narrowed. So both circuits are built.
pub fn best_draft<'s>(
    options: &'s Options<'s>,
    input: &Input<'_>,
    clock: Picoseconds,
) -> Result<Draft<'s>> {
    let first = with_best_nests(options, input, clock, options.budgets_slack)?;
    if first.outcome.microcoded == 0 {
        return Ok(first);
    }
    let plain = with_best_nests(options, input, clock, false)?;
    let [microcoded, plain] = [first, plain].map(|draft| BuiltDraft::new(draft, clock));
    let pays = MICROCODE_MARGIN * microcoded.demerit() < plain.demerit();
    Ok(if pays { microcoded } else { plain }.draft)
}

/// Flattening may lengthen a loop's interval or keep it from being widened. So each nest is tried both ways.
fn with_best_nests<'s>(
    options: &'s Options<'s>,
    input: &Input<'_>,
    clock: Picoseconds,
    may_use_microcode: bool,
) -> Result<Draft<'s>> {
    let draft = |may_flatten: &dyn Fn(Loc) -> bool| {
        let mut program = input.program.clone();
        let mut verifier = Verifier::new(input);
        let call_depth = input.call_depth;
        let observe = &mut |pass: &str, program: &Program| {
            (input.observe)(pass, program);
            verifier.observe(pass, program);
        };
        let shaping = transform::Options {
            may_flatten,
            may_use_microcode,
            ..options.transform_options(clock, call_depth)
        };
        let outcome = transform::shape(&mut program, &shaping, observe)?;
        let shape = Shape {
            options,
            call_depth,
            clock,
            program,
            outcome,
        };
        let draft = shape.refined(&shape.tune(), observe);
        verifier.verdict().map(|()| draft)
    };
    let flat = draft(&|_| true)?;
    let nests = flat.outcome.flattened.clone();
    if nests.is_empty() {
        return Ok(flat);
    }
    let mut candidates = vec![
        BuiltDraft::new(draft(&|_| false)?, clock),
        BuiltDraft::new(flat, clock),
    ];
    let gains = |loc: Loc| {
        let [nested, flat] = [0, 1].map(|number| candidates[number].cycles_per_iteration(loc));
        flat.is_some_and(|flat| nested.is_none_or(|nested| flat <= nested))
    };
    if nests.iter().any(|&loc| gains(loc)) && !nests.iter().all(|&loc| gains(loc)) {
        let some = draft(&gains)?;
        candidates.push(BuiltDraft::new(some, clock));
    }
    let nested = candidates.remove(0);
    Ok(candidates
        .into_iter()
        .fold(nested, |best, next| {
            if next.worth() < best.worth() {
                next
            } else {
                best
            }
        })
        .draft)
}

impl<'s> BuiltDraft<'s> {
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
        let Circuit {
            program, design, ..
        } = &self.circuit;
        let of_function = |id| {
            let function: &cdfg::Function = &program.functions[id];
            function
                .blocks
                .iter()
                .filter(move |block| block.1.loc == loc)
                .filter_map(move |(block, body)| {
                    let interval = design.schedule.functions[id].blocks[block]
                        .duration(function.only_back_edge(block)?);
                    Some(f64::from(interval) / f64::from(body.hints.width()))
                })
        };
        program
            .callees_first()
            .into_iter()
            .flat_map(of_function)
            .reduce(f64::max)
    }

    fn demerit(&self) -> f64 {
        let Self { draft, circuit } = self;
        let period = circuit.least_period().max(circuit.clock);
        let time = circuit.design.schedule.expected_cycles * f64::from(period);
        let options = draft.options;
        options.goal.demerit(time, circuit.alms(options.device))
    }

    /// Its cycles, and the cycles that its area is worth.
    fn worth(&self) -> f64 {
        self.circuit.design.schedule.expected_cycles
            + self.draft.outcome.cycles_per_alm * self.circuit.alms(self.draft.options.device)
    }
}
