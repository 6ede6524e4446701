//! From the front end's program to a circuit: the stages that are run more than once, to compare their outcomes.

mod budget;
mod clock;
pub mod variation;

use crate::error::{Error, Outcome};
use crate::front::Front;
use crate::settings::Settings;
use cdfg::{Diagnostic, Loc, Program, interpret};
use rtl::{Arrivals, Design};
use timing::Picoseconds;
use transform::budget::Choice;

const MOST_OPERATIONS: usize = 1_000_000;
const MOST_INTERPRETED_BLOCKS: u64 = 20_000_000;

pub struct Circuit {
    pub program: Program,
    pub design: Design,
    pub clock: Picoseconds,
    /// The path that sets the clock by the scheduler's delay model, with its delay.
    pub tightest: Option<(rtl::Path, Picoseconds)>,
    /// The smaller units that slack has paid for.
    pub units: Vec<Choice>,
    pub estimate: Option<variation::Estimate>,
    pub warnings: Vec<Diagnostic>,
}

/// A program whose blocks are settled, but not yet its units.
struct Draft<'s> {
    settings: &'s Settings,
    call_depth: u64,
    program: Program,
    outcome: transform::Outcome,
}

/// What a schedule is made for: the clock, and the worst-case delay that a hot block's cycle may hold.
#[derive(Clone, Copy)]
struct Aim {
    clock: Picoseconds,
    hot_clock: Picoseconds,
}

impl Aim {
    fn safe(clock: Picoseconds) -> Self {
        Self { clock, hot_clock: clock }
    }
}

pub fn circuit(settings: &Settings, front: &Front) -> Outcome<Circuit> {
    let operations = front.program.operation_count();
    if operations > MOST_OPERATIONS {
        return Err(Error::file(
            &settings.sources[0],
            format!("the program has {operations} operations; the limit is {MOST_OPERATIONS}"),
        ));
    }
    let (draft, clock) = match settings.clock.0.map(|nanoseconds| (nanoseconds * 1000.0).round() as Picoseconds) {
        Some(clock) => (Draft::best(settings, front, clock)?, clock),
        None => clock::fastest(settings, front)?,
    };
    let mut circuit = match settings.args.least_yield {
        Some(target) => variation::meet(&draft, clock, target)?,
        None => budget::spend_slack(&draft, Aim::safe(clock), draft.build(Aim::safe(clock), &[], None), &|_| true),
    };
    if settings.args.verify_passes {
        let mut verifier = Verifier::new(front);
        verifier.observe("units", &circuit.program);
        verifier.fault.map_or(Ok(()), |fault| Err(Error::failed(fault)))?;
    }
    if settings.clock.0.is_none() && settings.args.least_yield.is_none() {
        circuit.clock = circuit.clock.max(circuit.least_period().next_multiple_of(10));
    }
    if settings.is_avalon() {
        rtl::add_stall(&mut circuit.design.netlist, circuit.program.top);
    }
    Ok(circuit)
}

impl<'s> Draft<'s> {
    fn new(
        settings: &'s Settings,
        front: &Front,
        clock: Picoseconds,
        may_flatten: &dyn Fn(Loc) -> bool,
    ) -> Outcome<Self> {
        let (mut program, call_depth) = (front.program.clone(), front.profile.call_depth);
        let mut verifier = settings.args.verify_passes.then(|| Verifier::new(front));
        let options = transform::Options { may_flatten, ..settings.transform_options(clock, call_depth) };
        let outcome = transform::transform(&mut program, &options, &mut |pass, program| {
            verifier.iter_mut().for_each(|verifier| verifier.observe(pass, program));
        })?;
        match verifier.and_then(|verifier| verifier.fault) {
            Some(fault) => Err(Error::failed(fault)),
            None => Ok(Self { settings, call_depth, program, outcome }),
        }
    }

    /// Flattening may lengthen a loop's interval, which only its schedule shows. So each nest is tried both ways.
    fn best(settings: &'s Settings, front: &Front, clock: Picoseconds) -> Outcome<Self> {
        let flat = Self::new(settings, front, clock, &|_| true)?;
        if flat.outcome.flattened.is_empty() {
            return Ok(flat);
        }
        let nested = Self::new(settings, front, clock, &|_| false)?;
        let [with, without] = [&flat, &nested].map(|draft| draft.build(Aim::safe(clock), &[], None));
        let gains = |loc: Loc| {
            with.interval_at(loc).is_some_and(|own| without.interval_at(loc).is_none_or(|other| own <= other))
        };
        let (flat, with) = match flat.outcome.flattened.iter().filter(|&&loc| gains(loc)).count() {
            0 => return Ok(nested),
            all if all == flat.outcome.flattened.len() => (flat, with.worth(nested.outcome.cycles_per_alm, settings)),
            _ => {
                let some = Self::new(settings, front, clock, &gains)?;
                let cost = some.build(Aim::safe(clock), &[], None).worth(nested.outcome.cycles_per_alm, settings);
                (some, cost)
            }
        };
        Ok(if with < without.worth(nested.outcome.cycles_per_alm, settings) { flat } else { nested })
    }

    fn with_units(&self, aim: Aim, units: &[Choice]) -> Program {
        let (mut program, options) =
            (self.program.clone(), self.settings.transform_options(aim.clock, self.call_depth));
        transform::finish(&mut program, &options, self.outcome.cycles_per_alm, units);
        program
    }

    fn schedule_options(&self, aim: Aim) -> schedule::Options<'_> {
        self.settings.schedule_options(aim.clock, aim.hot_clock, self.outcome.cycles_per_alm)
    }

    /// Dilation goes no further than in `fastest`, the same draft without smaller units.
    fn build(&self, aim: Aim, units: &[Choice], fastest: Option<&Circuit>) -> Circuit {
        let goals =
            fastest.map_or(schedule::Goals::Dilated, |fastest| schedule::Goals::Within(&fastest.design.schedule));
        let program = self.with_units(aim, units);
        let design = rtl::synthesize(&program, &schedule::Options { goals, ..self.schedule_options(aim) });
        let tightest = Arrivals::new(&design.netlist, &design.paths, &self.settings.device).tightest();
        let (units, warnings) = (units.to_vec(), self.outcome.warnings.clone());
        Circuit { program, design, clock: aim.clock, tightest, units, estimate: None, warnings }
    }
}

impl Circuit {
    pub fn least_period(&self) -> Picoseconds {
        self.tightest.map_or(0, |(path, delay)| delay.div_ceil(path.cycles))
    }

    /// The longest interval of the pipelines that start on this line.
    fn interval_at(&self, loc: Loc) -> Option<u32> {
        let of_function = |id| {
            let blocks =
                self.program.functions[id].blocks.values().zip(self.design.schedule.functions[id].blocks.values());
            blocks.filter(move |block| block.0.loc == loc).filter_map(|block| Some(block.1.pipeline?.interval))
        };
        self.program.callees_first().into_iter().flat_map(of_function).max()
    }

    /// Its area by the device's tables. Most registers share an ALM with the logic before them.
    fn alms(&self, settings: &Settings) -> f64 {
        let netlist = &self.design.netlist;
        netlist.logic_alms(&settings.device).values().sum::<f64>() + netlist.data_bits(false) as f64 / 4.0
    }

    /// Its cycles, and the cycles that its area is worth.
    fn worth(&self, cycles_per_alm: f64, settings: &Settings) -> f64 {
        self.design.schedule.expected_cycles + cycles_per_alm * self.alms(settings)
    }
}

/// Interprets the program after each pass, and keeps the first complaint.
struct Verifier {
    runs: Vec<cdfg::Arguments>,
    expected: Option<interpret::Outcome>,
    fault: Option<String>,
}

impl Verifier {
    fn new(front: &Front) -> Self {
        let mut verifier = Self { runs: front.test.runs(), expected: None, fault: None };
        verifier.observe("lower", &front.program);
        verifier
    }

    fn observe(&mut self, pass: &str, program: &Program) {
        if self.fault.is_none() {
            self.fault = match cdfg::verify(program)
                .and_then(|()| interpret::run(program, &self.runs, MOST_INTERPRETED_BLOCKS))
            {
                Ok(outcome) if *self.expected.get_or_insert(outcome.clone()) == outcome => None,
                Ok(_) => Some(format!("the pass `{pass}` changed what the program does")),
                Err(problem) => Some(format!("after the pass `{pass}`: {problem}")),
            };
        }
    }
}
