//! `quartus`: writes a project for the DE4 or DE1-SoC board, and with `--run` compiles it and reads the reports.

mod reports;

use crate::build::{Build, build};
use crate::cli::DesignArgs;
use crate::error::{Error, Outcome};
use crate::outputs;
use crate::process::{self, Scratch, Tool};
use crate::terminal::say;
use timing::Picoseconds;

const BOARD_PERIOD: Picoseconds = 20_000;
const STEPS: [(&str, &[&str]); 5] = [
    ("quartus_map", &["top"]),
    ("quartus_fit", &["top"]),
    ("quartus_sta", &["top"]),
    ("quartus_sta", &["-t", "check_constraints.tcl"]),
    ("quartus_asm", &["top"]),
];

struct Board {
    file: &'static str,
    clock: &'static str,
    /// The level that lights an LED.
    lit: &'static str,
    pll: &'static str,
    assignments: &'static str,
}

const DE4: Board = Board {
    file: "de4_top.v",
    clock: "OSC_50_BANK2",
    lit: "1'b0",
    pll: include_str!("../../../quartus-scripts/de4_pll.v"),
    assignments: include_str!("../../../quartus-scripts/de4.qsf"),
};
const DE1_SOC: Board = Board {
    file: "de1_top.v",
    clock: "CLOCK_50",
    lit: "1'b1",
    pll: include_str!("../../../quartus-scripts/de1_pll.v"),
    assignments: include_str!("../../../quartus-scripts/de1.qsf"),
};

/// The PLL's fastest ratio whose period is not below `clock`, with its oscillator between 600 and 1,300 MHz.
fn pll_ratio(clock: Picoseconds) -> (u32, u32) {
    let ratios = (12..=26).map(|multiply: u32| (multiply, (clock * multiply).div_ceil(BOARD_PERIOD)));
    ratios.min_by(|a, b| (a.1 * b.0).cmp(&(b.1 * a.0))).unwrap_or((1, 1))
}

fn project(build: &Build, seed: u16) -> Vec<(&'static str, String)> {
    let (device, (multiply, divide)) = (&build.settings.device, pll_ratio(build.circuit.clock));
    let quoted = |text: &str| format!("\"{}\"", text.replace(|c: char| !c.is_ascii_alphanumeric() && c != ' ', "_"));
    let assignments = [
        ("FAMILY", quoted(&device.family)),
        ("DEVICE", quoted(&device.part)),
        ("SEED", seed.to_string()),
        ("VERILOG_FILE", "top_circuit.v".into()),
    ];
    let settings: String =
        assignments.iter().map(|(name, value)| format!("set_global_assignment -name {name} {value}\n")).collect();
    let board = if device.family == "Cyclone V" { DE1_SOC } else { DE4 };
    let clocks = format!(
        "create_clock -name board -period 20.000 [get_ports {}]\nderive_pll_clocks\nderive_clock_uncertainty\n",
        board.clock
    );
    let wrapper = include_str!("../../../quartus-scripts/board.v")
        .replace("@PLL@", board.pll)
        .replace("@CLOCK@", board.clock)
        .replace("@LIT@", board.lit);
    let megahertz = format!("{:.6}", 50.0 * f64::from(multiply) / f64::from(divide));
    let wrapper = wrapper.replace("@MODULE@", board.file.trim_end_matches(".v")).replace("@MEGAHERTZ@", &megahertz);
    vec![
        ("top.qpf", "PROJECT_REVISION = \"top\"\n".into()),
        ("top.qsf", settings + board.assignments),
        ("top.sdc", clocks + &rtl::exceptions(&build.circuit.design.netlist, &build.circuit.design.paths)),
        // Under a fixed name, so that no design's name has to survive Tcl.
        ("top_circuit.v", build.verilog.clone()),
        (board.file, wrapper.replace("@MULTIPLY@", &multiply.to_string()).replace("@DIVIDE@", &divide.to_string())),
        ("check_constraints.tcl", include_str!("../../../quartus-scripts/check_constraints.tcl").into()),
    ]
}

pub fn command(args: &DesignArgs, run: bool, seed: u16, scratch: &Scratch) -> Outcome<()> {
    if let Some((program, _)) = STEPS.iter().find(|step| run && which::which(step.0).is_err()) {
        return Err(Error::tool(format!("`{program}` is not installed; put Quartus's bin folder on the PATH")));
    }
    if args.top != "main" {
        return Err(Error::input(
            "a kernel has no board around it\n  help: `build --interface avalon` writes a component for Platform Designer; or call it from a `main` that holds its data",
        ));
    }
    let mut build = build(args, scratch)?;
    let (folder, files) = (build.settings.folder.clone(), project(&build, seed));
    if ["top", "de4_top", "de1_top", "top_circuit"].contains(&build.settings.name.as_str()) {
        return Err(Error::input(format!(
            "the project needs the name `{}` for itself; rename the source file",
            build.settings.name
        )));
    }
    outputs::write_all(&folder, &files)?;
    say(format_args!("wrote {}", folder.join("top.qpf").display()));
    if !run {
        return Ok(());
    }
    for (program, args) in STEPS {
        scratch.tool(Tool(program, "quartus"), &folder, args)?;
    }
    let read = |name: &str| process::read(&folder.join(name)).map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    let section = reports::read(&read("top.fit.rpt")?, &read("top.sta.rpt")?)
        .map_err(|missing| Error::tool(format!("Quartus's reports have no {missing}")))?;
    say(format_args!("Quartus: {} MHz, {} ALMs", section["fmax_mhz"], section["alms"]));
    let has_fmax = section["fmax_mhz"].is_number();
    build.record("timing", section)?;
    if has_fmax { Ok(()) } else { Err(Error::tool("Quartus's timing report has no Fmax for the circuit's clock")) }
}
