//! `report.json` and `report.html`, and the warnings about a finished circuit.

use crate::circuit::Circuit;
use crate::settings::Settings;
use cdfg::cfg::Cfg;
use cdfg::{Diagnostic, Kind};
use rtl::Keeper;
use schedule::Limit;
use serde_json::{Value, json};
use std::path::Path;

const FORMAT: u32 = 1;
/// The sections that other commands add.
const MEASUREMENTS: [&str; 3] = ["simulation", "check", "timing"];

pub struct Report(pub Value);

struct LoopRow {
    loc: cdfg::Loc,
    interval: Option<u32>,
    asked: Option<u32>,
    is_pipelined: bool,
    limited_by: &'static str,
    iterations: f64,
}

fn loops(circuit: &Circuit) -> Vec<LoopRow> {
    let mut rows = Vec::new();
    for id in circuit.program.callees_first() {
        let (function, plan) = (&circuit.program.functions[id], &circuit.design.schedule.functions[id]);
        for nest in Cfg::new(function).loops() {
            let (header, timing) = (&function.blocks[nest.header], &plan.blocks[nest.header]);
            let calls = nest
                .blocks
                .iter()
                .flat_map(|&block| &function.blocks[block].exits)
                .any(|exit| matches!(exit.target, cdfg::Target::Call { .. }));
            let limited_by = match timing.limited_by.filter(|_| nest.blocks.len() == 1 || timing.pipeline.is_some()) {
                Some(Limit::Nothing) => "none",
                Some(Limit::Recurrence) => "recurrence",
                Some(Limit::Ports) => "memory ports",
                Some(Limit::Profile) => "cold",
                Some(Limit::Pragma) => "pragma",
                None if !nest.is_innermost => "inner loop",
                None if calls => "call",
                Some(Limit::Branches) | None => "branches",
            };
            let unpipelined = nest
                .back_edges
                .iter()
                .filter(|edge| edge.block == nest.header)
                .map(|edge| timing.exits[edge.exit] + 1)
                .max();
            let interval = timing.pipeline.map(|pipeline| pipeline.interval).or(unpipelined);
            let (asked, is_pipelined) = (header.hints.interval.filter(|&asked| asked > 0), timing.pipeline.is_some());
            rows.push(LoopRow {
                loc: header.loc,
                interval,
                asked,
                is_pipelined,
                limited_by,
                iterations: header.count(),
            });
        }
    }
    rows.sort_by_key(|row| row.loc);
    rows
}

/// The report in a folder; null if there is none.
pub fn read(folder: &Path) -> Value {
    serde_json::from_slice(&std::fs::read(folder.join("report.json")).unwrap_or_default()).unwrap_or_default()
}

impl Report {
    pub fn new(settings: &Settings, circuit: &Circuit) -> Self {
        let (design, args) = (&circuit.design, &settings.args);
        let dilated =
            design.schedule.functions.values().flat_map(|plan| plan.blocks.values()).filter(|block| block.is_dilated);
        let describe = |row: LoopRow| {
            let source = circuit.program.short_place(row.loc).unwrap_or_default();
            json!({ "source": source, "ii": row.interval, "limited_by": row.limited_by, "pipelined": row.is_pipelined, "iterations": row.iterations.round() as u64 })
        };
        Self(json!({
            "format": FORMAT,
            "design": settings.name,
            "settings": {
                "clock_ns": f64::from(circuit.clock) / 1000.0,
                "multicycle": settings.multicycle,
                "cutoff_percent": (design.schedule.cutoff_percent * 1e6).round() / 1e6,
                "device": settings.device.name,
                "goal": args.goal,
            },
            "states": design.netlist.states(),
            "register_bits": design.netlist.data_bits(false),
            "expected_cycles": design.schedule.expected_cycles.round() as u64,
            "expected_period_ns": f64::from(circuit.least_period) / 1000.0,
            "multicycle": { "paths": design.paths.len(), "dilated_blocks": dilated.count() },
            "loops": loops(circuit).into_iter().map(describe).collect::<Vec<_>>(),
        }))
    }

    /// Takes over what was measured on the same circuit before.
    pub fn keep_measurements(&mut self, folder: &Path) {
        let old = read(folder);
        for section in MEASUREMENTS
            .into_iter()
            .filter(|&section| old[section].is_object() && old["settings"] == self.0["settings"])
            .collect::<Vec<_>>()
        {
            self.set(section, old[section].clone());
        }
    }

    /// The sections keep one order, whichever command ran first.
    pub fn set(&mut self, section: &str, value: Value) {
        self.0[section] = value;
        for name in MEASUREMENTS {
            if let Some(value) = self.0.as_object_mut().and_then(|sections| sections.shift_remove(name)) {
                self.0[name] = value;
            }
        }
    }

    pub fn summary(&self) -> String {
        let report = &self.0;
        format!(
            "{} states, {} register bits, {} multicycle paths",
            report["states"], report["register_bits"], report["multicycle"]["paths"]
        )
    }

    pub fn files(&self) -> Vec<(String, String)> {
        let page = include_str!("assets/report.html").replacen(
            "@BODY@",
            &format!("<h1>{}</h1>\n{}", html(&self.0["design"]), html(&self.0)),
            1,
        );
        vec![("report.json".into(), format!("{:#}\n", self.0)), ("report.html".into(), page)]
    }
}

fn html(value: &Value) -> String {
    let heading = |key: &String| format!("<th>{}</th>", html(&key.replace('_', " ").into()));
    match value {
        Value::Null => "–".into(),
        Value::String(text) => text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;"),
        Value::Object(entries) => {
            let rows: String = entries
                .iter()
                .map(|(key, value)| format!("<tr>{}<td>{}</td></tr>\n", heading(key), html(value)))
                .collect();
            format!("<table>\n{rows}</table>\n")
        }
        Value::Array(rows) => {
            let keys: Vec<&String> =
                rows.first().and_then(Value::as_object).map_or(Vec::new(), |first| first.keys().collect());
            let row = |row: &Value| {
                format!(
                    "<tr>{}</tr>\n",
                    keys.iter().map(|key| format!("<td>{}</td>", html(&row[key]))).collect::<String>()
                )
            };
            format!(
                "<table>\n<tr>{}</tr>\n{}</table>\n",
                keys.iter().copied().map(heading).collect::<String>(),
                rows.iter().map(row).collect::<String>()
            )
        }
        other => other.to_string(),
    }
}

pub fn warnings(settings: &Settings, circuit: &Circuit) -> Vec<Diagnostic> {
    let (program, netlist, device) = (&circuit.program, &circuit.design.netlist, &settings.device);
    let mut warnings = Vec::new();
    for row in loops(circuit) {
        if let Some(asked) = row.asked.filter(|&asked| row.interval.is_none_or(|interval| interval > asked)) {
            let got =
                row.interval.map_or("is not pipelined".into(), |interval| format!("has an interval of {interval}"));
            warnings.push(Diagnostic::new(
                program.place(row.loc),
                format!("this loop {got}, not the {asked} asked for; its limit: {}", row.limited_by),
            ));
        }
    }
    let (in_hardware, in_simulation) = (netlist.data_bits(false), netlist.data_bits(true));
    if !netlist.prints.is_empty()
        && netlist
            .registers
            .values()
            .any(|register| register.output == netlist.outputs[1].1 && netlist.logic.value_of(register.next).is_some())
        && in_simulation > in_hardware
    {
        let message = "the results are only printed and never reach a port, so synthesis will remove their logic";
        warnings.push(
            Diagnostic::new(program.place(program.functions[program.top].loc), message)
                .help("return a checksum of them from `main`"),
        );
    }
    let (nets, kept) = netlist.needed(false);
    let cells = || netlist.logic.ops.iter().filter(|cell| nets[cell.0]);
    let alms = netlist.logic_alms(device).values().sum::<f64>() as u64;
    let dsps = 4 * cells().filter(|cell| matches!(cell.1.kind, Kind::Mul { .. })).count() as u64;
    let rams =
        netlist.rams.iter().filter(|ram| kept.contains(&Keeper::Ram(ram.0))).map(|ram| &program.memories[ram.1.memory]);
    let blocks = rams.map(cdfg::Memory::ram_blocks).sum();
    let capacity = device.capacity;
    for (needed, available, what) in [
        (alms, capacity.alms, "ALMs"),
        (dsps, capacity.dsps, "DSP elements"),
        (blocks, capacity.ram_blocks, "RAM blocks"),
    ] {
        if needed > available {
            warnings.push(Diagnostic::new(
                None,
                format!("the circuit needs about {needed} {what}, and the {} has {available}", device.name),
            ));
        }
    }
    warnings
}
