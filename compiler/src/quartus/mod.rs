//! `quartus`: writes a project for the DE4 board, and with `--run` compiles it and reads the reports.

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
    let clocks = "create_clock -name board -period 20.000 [get_ports OSC_50_BANK2]\nderive_pll_clocks\nderive_clock_uncertainty\n";
    let wrapper = include_str!("../../../quartus-scripts/de4_top.v");
    vec![
        ("top.qpf", "PROJECT_REVISION = \"top\"\n".into()),
        ("top.qsf", settings + include_str!("../../../quartus-scripts/top.qsf")),
        ("top.sdc", clocks.to_string() + build.sdc.split_once('\n').map_or("", |parts| parts.1)),
        // Under a fixed name, so that no design's name has to survive Tcl.
        ("top_circuit.v", build.verilog.clone()),
        ("de4_top.v", wrapper.replace("@MULTIPLY@", &multiply.to_string()).replace("@DIVIDE@", &divide.to_string())),
        ("check_constraints.tcl", include_str!("../../../quartus-scripts/check_constraints.tcl").into()),
    ]
}

pub fn command(args: &DesignArgs, run: bool, seed: u16, scratch: &Scratch) -> Outcome<()> {
    if let Some((program, _)) = STEPS.iter().find(|step| run && which::which(step.0).is_err()) {
        return Err(Error::tool(format!("`{program}` is not installed; put Quartus's bin folder on the PATH")));
    }
    let mut build = build(args, scratch)?;
    let (folder, files) = (build.settings.folder.clone(), project(&build, seed));
    if ["top", "de4_top", "top_circuit"].contains(&build.settings.name.as_str()) {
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
