//! The whole flow, from sources to the files of a build.

use crate::cli::{DesignArgs, Stage};
use crate::error::{Error, Outcome, say, warn};
use crate::front::{self, Front};
use crate::process::Scratch;
use crate::report::Report;
use crate::settings::Settings;
use crate::{outputs, proof};
use cdfg::{Diagnostic, Program, interpret};
use rtl::Design;
use std::time::Instant;
use timing::Picoseconds;

const MOST_OPERATIONS: usize = 1_000_000;
/// The periods that `--clock auto` tries.
const CLOCKS: [Picoseconds; 12] = [3000, 3250, 3500, 3750, 4000, 4250, 4500, 5000, 5500, 6000, 7000, 8000];
const MOST_INTERPRETED_BLOCKS: u64 = 20_000_000;

pub struct Build {
    pub settings: Settings,
    pub circuit: Circuit,
    pub verilog: String,
    pub testbench: String,
    pub sdc: String,
    pub report: Report,
    /// The untouched program, as bitcode.
    pub reference: Vec<u8>,
}

pub struct Circuit {
    pub program: Program,
    pub design: Design,
    pub clock: Picoseconds,
    warnings: Vec<Diagnostic>,
}

pub fn build(args: &DesignArgs, scratch: &Scratch) -> Outcome<Build> {
    let (settings, started) = (Settings::new(args, scratch)?, Instant::now());
    let front = front::compile(&settings, scratch)?;
    let mut circuit = match settings.clock.0 {
        Some(nanoseconds) => circuit(&settings, &front, (nanoseconds * 1000.0).round() as Picoseconds)?,
        None => fastest_circuit(&settings, &front)?,
    };
    let proving = Instant::now();
    proof::keep_only_proved(&mut circuit);
    let proof_time = proving.elapsed();

    let Circuit { program, design, clock, warnings } = &circuit;
    let verilog = rtl::verilog(program, &design.netlist, &design.paths);
    let (testbench, sdc) = (rtl::testbench(&design.netlist, *clock), rtl::sdc(&design.netlist, &design.paths, *clock));
    let mut report = Report::new(&settings, &circuit);
    let name = &settings.name;
    let mut files = vec![
        (format!("{name}.v"), verilog.clone()),
        (format!("{name}_tb.v"), testbench.clone()),
        (format!("{name}.sdc"), sdc.clone()),
    ];
    if files
        .iter()
        .all(|(name, text)| std::fs::read(settings.folder.join(name)).is_ok_and(|old| old == text.as_bytes()))
    {
        report.keep_measurements(&settings.folder);
    }
    files.extend(report.files());
    files.extend(args.emit.iter().map(|stage| match stage {
        Stage::Llvm => (format!("{name}.llvm.txt"), front.llvm_text.clone().unwrap_or_default()),
        Stage::Cdfg => (format!("{name}.cdfg.txt"), program.to_string()),
        Stage::Schedule => (format!("{name}.schedule.txt"), design.schedule.describe(program)),
    }));
    outputs::write_all(
        &settings.folder,
        &files.iter().map(|(name, text)| (name.clone(), text.as_bytes())).collect::<Vec<_>>(),
    )?;

    warnings.iter().chain(&crate::report::warnings(&settings, &circuit)).for_each(warn);
    let (seconds, proof_seconds) = (started.elapsed().as_secs_f64(), proof_time.as_secs_f64());
    say(format_args!(
        "built {} in {seconds:.2} s (proof {proof_seconds:.2} s): {}",
        settings.folder.join(format!("{name}.v")).display(),
        report.summary()
    ));
    Ok(Build { settings, circuit, verilog, testbench, sdc, report, reference: front.reference })
}

fn circuit(settings: &Settings, front: &Front, clock: Picoseconds) -> Outcome<Circuit> {
    let mut program = front.program.clone();
    if program.operation_count() > MOST_OPERATIONS {
        return Err(Error::file(
            &settings.sources[0],
            format!("the program has {} operations; the limit is {MOST_OPERATIONS}", program.operation_count()),
        ));
    }
    let (mut expected, mut fault) = (None, None);
    let mut observe = |pass: &str, program: &Program| {
        if settings.args.verify_passes && fault.is_none() {
            fault = match cdfg::verify(program).and_then(|()| interpret::run(program, MOST_INTERPRETED_BLOCKS)) {
                Ok(outcome) if *expected.get_or_insert(outcome.clone()) == outcome => None,
                Ok(_) => Some(format!("the pass `{pass}` changed what the program does")),
                Err(problem) => Some(format!("after the pass `{pass}`: {problem}")),
            };
        }
    };
    observe("lower", &program);
    let transform::Outcome { warnings, cycles_per_alm } =
        transform::transform(&mut program, &settings.transform_options(clock, front.profile.call_depth), &mut observe)?;
    if let Some(fault) = fault {
        return Err(Error::failed(fault));
    }
    let design = rtl::synthesize(&program, &settings.schedule_options(clock, cycles_per_alm));
    Ok(Circuit { program, design, clock, warnings })
}

fn fastest_circuit(settings: &Settings, front: &Front) -> Outcome<Circuit> {
    let time = |circuit: &Circuit| {
        circuit.design.schedule.expected_cycles * f64::from(circuit.design.least_period.max(circuit.clock))
    };
    CLOCKS[1..].iter().try_fold(circuit(settings, front, CLOCKS[0])?, |best, &clock| {
        let slower_clock = circuit(settings, front, clock)?;
        Ok(if time(&slower_clock) <= time(&best) { slower_clock } else { best })
    })
}

impl Build {
    /// Adds what a command measured to the report on disk.
    pub fn record(&mut self, section: &str, value: serde_json::Value) -> Outcome<()> {
        self.report.set(section, value);
        let files = self.report.files();
        outputs::write_all(
            &self.settings.folder,
            &files.iter().map(|(name, text)| (name.clone(), text.as_bytes())).collect::<Vec<_>>(),
        )
    }
}
