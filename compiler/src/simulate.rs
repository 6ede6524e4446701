//! `sim`: runs the Verilog on Verilator or Icarus, and compares it with the native run.

use crate::build::Build;
use crate::cli::{SimulationArgs, Simulator};
use crate::error::{Error, Outcome, say};
use crate::process::{self, Scratch, TOOL_TIME, Tool};
use crate::{native, outputs};
use cdfg::Fault;
use rtl::Netlist;
use serde_json::json;
use std::io::Write;
use std::path::Path;
use std::process::Command;

const VERILATOR: Tool = Tool("verilator", "verilator");
pub const IVERILOG: Tool = Tool("iverilog", "iverilog");
pub const VVP: Tool = Tool("vvp", "iverilog");

pub enum Ending {
    Returned(u32),
    Fault(Fault),
    CycleLimit,
    /// An X reached a port or the output.
    Unknown,
}

pub struct Run {
    pub output: Vec<u8>,
    pub errors: Vec<u8>,
    pub ending: Ending,
    pub cycles: u64,
}

pub fn command(build: &mut Build, args: &SimulationArgs, scratch: &Scratch) -> Outcome<()> {
    let run = run(build, &build.verilog, &build.circuit.design.netlist, args, scratch)?;
    outputs::print(&run.output);
    _ = std::io::stderr().write_all(&run.errors);
    judge(build, &run, scratch)
}

/// Compares a run with the native one, and records it in the report.
pub fn judge(build: &mut Build, run: &Run, scratch: &Scratch) -> Outcome<()> {
    let outcome = compare(build, run, scratch);
    let value = if let Ending::Returned(value) = run.ending { Some(value as i32) } else { None };
    if outcome.as_ref().err().is_none_or(|error| error.code == crate::error::Code::Failed) {
        build.record(
            "simulation",
            json!({ "cycles": run.cycles, "return_value": value, "matches_native": outcome.is_ok() }),
        )?;
    }
    outcome?;
    say(format_args!(
        "simulated {} cycles; the output and the return value {} match the native run",
        run.cycles,
        value.unwrap_or(0)
    ));
    Ok(())
}

pub fn compare(build: &Build, run: &Run, scratch: &Scratch) -> Outcome<()> {
    let expected = native::reference(&build.settings, &build.reference, scratch)?;
    let difference = match run.ending {
        Ending::CycleLimit => {
            return Err(Error::failed(format!(
                "the circuit did not finish within {} cycles\n  help: raise --max-cycles",
                run.cycles
            )));
        }
        Ending::Fault(fault) => {
            format!("the circuit stopped after {} cycles: {}", run.cycles, native::describe_fault(fault))
        }
        Ending::Unknown => "the circuit gave an unknown value".into(),
        Ending::Returned(_) if run.output != expected.output => first_difference(&run.output, &expected.output),
        Ending::Returned(value) if value == expected.return_value => return Ok(()),
        Ending::Returned(value) => {
            format!("the circuit returned {}, and the native run {}", value as i32, expected.return_value as i32)
        }
    };
    let finding = native::undefined_behaviour(&build.settings, scratch).map(|finding| format!("\n  {finding}"));
    Err(Error::failed(difference + &finding.unwrap_or_default()))
}

fn first_difference(actual: &[u8], expected: &[u8]) -> String {
    let common = actual.iter().zip(expected).take_while(|(a, b)| a == b).count();
    let line = actual[..common].iter().filter(|&&byte| byte == b'\n').count();
    let show = |text: &[u8]| match text.split_inclusive(|&byte| byte == b'\n').nth(line) {
        Some(line) => format!("{:.400}", line.escape_ascii().to_string()),
        None => "(nothing)".into(),
    };
    format!(
        "the output differs from the native run at line {}:\n  circuit: {}\n  native:  {}",
        line + 1,
        show(actual),
        show(expected)
    )
}

pub fn cycle_limit(build: &Build, args: &SimulationArgs) -> u64 {
    // A stored profile may be of a far shorter run.
    let least = if build.settings.args.profile.is_empty() { 1e6 } else { 1e8 };
    args.max_cycles.unwrap_or((least + 50.0 * build.circuit.design.schedule.expected_cycles) as u64)
}

/// Icarus starts at once and pays for every register in every cycle; Verilator first compiles for some seconds.
fn faster_simulator(netlist: &Netlist, cycles: f64) -> Simulator {
    let (registers, nets) = (netlist.registers.len() as f64, netlist.logic.ops.len() as f64);
    let is_icarus_faster = cycles * (20.0 + 0.1 * registers + 0.01 * nets) * 1e-6 < 7.0 + nets * 1e-3;
    match (is_icarus_faster, IVERILOG.command().is_ok(), VERILATOR.command().is_ok()) {
        (true, true, _) | (_, _, false) => Simulator::Icarus,
        _ => Simulator::Verilator,
    }
}

pub fn run(build: &Build, verilog: &str, netlist: &Netlist, args: &SimulationArgs, scratch: &Scratch) -> Outcome<Run> {
    let (limit, files) = (
        cycle_limit(build, args),
        [("design.v", verilog), ("tb.v", &build.testbench), ("harness.cpp", include_str!("assets/harness.cpp"))],
    );
    let (folder, cycles) = (scratch.folder(&files)?, build.circuit.design.schedule.expected_cycles.min(limit as f64));
    let mut command = match args.simulator.unwrap_or_else(|| faster_simulator(netlist, cycles)) {
        Simulator::Icarus => icarus(&folder, &["design.v", "tb.v"], scratch)?,
        Simulator::Verilator => verilator(&folder, build.circuit.clock, cycles, args.vcd, scratch)?,
    };
    command.args(args.vcd.then_some("+vcd"));
    let run = execute(command, &folder, limit, scratch)?;
    if args.vcd {
        outputs::write_all(
            &build.settings.folder,
            &[(format!("{}.vcd", build.settings.name), &process::read(&folder.join("waves.vcd"))?)],
        )?;
    }
    Ok(run)
}

pub fn icarus(folder: &Path, args: &[&str], scratch: &Scratch) -> Outcome<Command> {
    scratch.tool(IVERILOG, folder, ["-g2001", "-DSLACKLINE_HEX_OUTPUT", "-o", "sim"].iter().chain(args))?;
    let mut command = VVP.command()?;
    command.args(["-n", "sim"]);
    Ok(command)
}

fn verilator(
    folder: &Path,
    clock: timing::Picoseconds,
    cycles: f64,
    waves: bool,
    scratch: &Scratch,
) -> Outcome<Command> {
    Tool("make", "make").command()?;
    Tool("g++", "g++").command()?;
    let effort = format!("OPT_FAST={} OPT_SLOW=-O0 OPT_GLOBAL=-O0", if cycles > 1e6 { "-O1" } else { "-O0" });
    let flags = "--cc --exe --build -j 2 -Wno-fatal -Wno-lint -Wno-style --top-module main_tb --output-split 0 --output-split-cfuncs 1000 -o sim \
        --unroll-count 1 -DSLACKLINE_HEX_OUTPUT -DSLACKLINE_EXTERNAL_CLOCK design.v tb.v harness.cpp";
    let more = ["-MAKEFLAGS", &effort, "-CFLAGS", &format!("-DHALF_PERIOD={}", clock / 2)];
    scratch.tool(VERILATOR, folder, flags.split_whitespace().chain(more).chain(waves.then_some("--trace")))?;
    Ok(Command::new(folder.join("obj_dir/sim")))
}

pub fn execute(mut command: Command, folder: &Path, limit: u64, scratch: &Scratch) -> Outcome<Run> {
    let finished = scratch.run(command.arg(format!("+max_cycles={limit}")).current_dir(folder), TOOL_TIME, None)?;
    let log = String::from_utf8_lossy(&finished.stdout);
    let number = |label: &str| log.lines().find_map(|line| line.split_once(label)?.1.trim().parse::<u64>().ok());
    let mut run = Run { output: Vec::new(), errors: Vec::new(), ending: Ending::Unknown, cycles: 0 };
    let mut is_known = true;
    for line in log.lines().filter(|line| line.starts_with([':', '!'])) {
        for [stream, digits @ ..] in line.as_bytes().as_chunks::<3>().0 {
            match u8::from_str_radix(&String::from_utf8_lossy(digits), 16) {
                Ok(byte) => if *stream == b':' { &mut run.output } else { &mut run.errors }.push(byte),
                Err(_) => is_known = false,
            }
        }
    }
    (run.cycles, run.ending) = match (number("Limit:"), number("Cycles:"), number("Fault:").and_then(Fault::from_code))
    {
        (Some(cycles), ..) => (cycles, Ending::CycleLimit),
        (_, Some(cycles), Some(fault)) => (cycles, Ending::Fault(fault)),
        (_, Some(cycles), _) => (
            cycles,
            number("finish=1 return_val=")
                .filter(|_| is_known)
                .map_or(Ending::Unknown, |value| Ending::Returned(value as u32)),
        ),
        _ => return Err(Error::tool(format!("the simulator stopped without a result:\n{:.2000}", finished.stderr))),
    };
    Ok(run)
}
