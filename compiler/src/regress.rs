//! `regress`: runs many designs, each step in a process of its own, and writes `results.csv`.

use crate::cli::{Mode, RegressArgs, Step};
use crate::error::{Error, Outcome, say};
use crate::process::{Scratch, TOOL_TIME};
use crate::{clang, inputs, outputs};
use clap::ValueEnum;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Mutex;
use std::time::Instant;

const FORMAT: u32 = 1;
/// How much worse than the baseline a figure may be.
const TOLERANCE: f64 = 1.02;
const DEEPEST_FOLDER: usize = 16;

#[derive(Default, Serialize, Deserialize)]
struct Row {
    design: String,
    mode: String,
    clock_ns: Option<f64>,
    status: String,
    cycles: Option<u64>,
    fmax_mhz: Option<f64>,
    time_us: Option<f64>,
    alms: Option<u64>,
    registers: Option<u64>,
    build_s: Option<f64>,
    register_bits: Option<u64>,
    multicycle_paths: Option<u64>,
    format: Option<u32>,
}

fn spelling(value: &impl ValueEnum) -> String {
    value.to_possible_value().map_or(String::new(), |value| value.get_name().into())
}

fn has_main(path: &Path) -> bool {
    let text = inputs::read_text(path).unwrap_or_default();
    let starts_word = |at: usize| !text[..at].ends_with(|c: char| c.is_alphanumeric() || c == '_');
    text.match_indices("main").any(|(at, _)| starts_word(at) && text[at + 4..].trim_start().starts_with('('))
}

fn find_designs(path: &Path, depth: usize, designs: &mut Vec<PathBuf>) -> Outcome<()> {
    if !path.is_dir() {
        designs.extend(inputs::sources(&[path.to_owned()])?);
        return Ok(());
    }
    let entries = inputs::entries(path)?;
    let programs: Vec<&PathBuf> =
        entries.iter().filter(|file| file.extension().is_some_and(|end| end == "c") && has_main(file)).collect();
    if programs.len() == 1 {
        designs.push(path.to_owned())
    } else {
        designs.extend(programs.into_iter().cloned())
    }
    entries
        .iter()
        .filter(|inner| inner.is_dir() && depth < DEEPEST_FOLDER)
        .try_for_each(|inner| find_designs(inner, depth + 1, designs))
}

fn run_design(args: &RegressArgs, (design, name, mode): &(PathBuf, String, Mode), scratch: &Scratch) -> Outcome<Row> {
    let mut row = Row {
        design: name.clone(),
        mode: spelling(mode),
        status: "pass".into(),
        format: Some(FORMAT),
        ..Row::default()
    };
    let (folder, program) = (args.output.join(name).join(&row.mode), std::env::current_exe().map_err(Error::tool)?);
    // Figures of an earlier run must not pass for this one's.
    _ = std::fs::remove_file(folder.join("report.json"));
    let mut log = String::new();
    for step in [Step::Build, Step::Sim, Step::Check, Step::Timing]
        .into_iter()
        .filter(|step| *step == Step::Build || args.steps.contains(step))
    {
        let (mut command, started) = (Command::new(&program), Instant::now());
        command
            .arg(spelling(&step))
            .arg(clang::as_operand(design))
            .args(["--multicycle", &row.mode, "-o"])
            .arg(clang::as_operand(&folder));
        let finished = scratch.run(command.args(&args.flags), TOOL_TIME, None)?;
        row.build_s = row.build_s.or(Some((started.elapsed().as_secs_f64() * 100.0).round() / 100.0));
        log += &finished.stderr;
        if finished.stderr.contains("is not installed") {
            return Err(Error::tool(finished.stderr.trim_start_matches("error: ").trim_end()));
        }
        if !finished.succeeded() {
            row.status = spelling(&step);
            break;
        }
    }
    outputs::write_all(&folder, &[("log.txt".into(), log.as_bytes())])?;
    let report: Value = std::fs::read(folder.join("report.json"))
        .ok()
        .and_then(|bytes| serde_json::from_slice(&bytes).ok())
        .unwrap_or_default();
    let (cycles, fmax_mhz) = (report["simulation"]["cycles"].as_u64(), report["timing"]["fmax_mhz"].as_f64());
    Ok(Row {
        clock_ns: report["settings"]["clock_ns"].as_f64(),
        time_us: cycles.zip(fmax_mhz).map(|(cycles, fmax)| (cycles as f64 / fmax * 1e3).round() / 1e3),
        alms: report["timing"]["alms"].as_u64(),
        registers: report["timing"]["registers"].as_u64(),
        register_bits: report["register_bits"].as_u64(),
        multicycle_paths: report["multicycle"]["paths"].as_u64(),
        cycles,
        fmax_mhz,
        ..row
    })
}

fn read_baseline(path: &Path) -> Outcome<Vec<Row>> {
    let text = inputs::read_text(path)?;
    let rows: Vec<Row> = csv::Reader::from_reader(text.as_bytes())
        .deserialize()
        .collect::<Result<_, _>>()
        .map_err(|error| Error::file(path, error))?;
    match rows.iter().find_map(|row| row.format.filter(|&format| format != FORMAT)) {
        Some(format) => Err(Error::file(path, format!("this release reads results of format {FORMAT}, not {format}"))),
        None if rows.is_empty() => Err(Error::file(path, "the table has no rows")),
        None => Ok(rows),
    }
}

fn is_worse(row: &Row, baseline: &[Row]) -> bool {
    let grew =
        |new: Option<u64>, old: Option<u64>| new.zip(old).is_some_and(|(new, old)| new as f64 > old as f64 * TOLERANCE);
    let mut same = baseline.iter().filter(|old| (&old.design, &old.mode) == (&row.design, &row.mode));
    same.any(|old| grew(row.cycles, old.cycles) || grew(row.register_bits, old.register_bits))
}

pub fn command(args: &RegressArgs, scratch: &Scratch) -> Outcome<()> {
    let baseline = args.baseline.as_deref().map(read_baseline).transpose()?.unwrap_or_default();
    let (mut designs, mut jobs) = (Vec::new(), Vec::<(PathBuf, String, Mode)>::new());
    args.folders.iter().try_for_each(|folder| find_designs(folder, 0, &mut designs))?;
    for design in designs {
        // A spreadsheet would take such a start for a formula.
        let stem = inputs::design_name(&design);
        let stem = if stem.starts_with(['=', '+', '-', '@']) { format!("_{stem}") } else { stem };
        let mut names = (1..).map(|number| if number == 1 { stem.clone() } else { format!("{stem}-{number}") });
        let name = names.find(|name| jobs.iter().all(|job| job.1 != *name)).unwrap_or_default();
        jobs.extend(args.multicycle.iter().map(|&mode| (design.clone(), name.clone(), mode)));
    }
    if jobs.is_empty() {
        return Err(Error::input("no C file with a function `main` is under these folders"));
    }
    say(format_args!(
        "{:<20} {:<8} {:<10} {:>10} {:>14} {:>17}",
        "design", "mode", "status", "cycles", "register bits", "multicycle paths"
    ));
    let (waiting, done) = (Mutex::new(jobs.iter().enumerate()), Mutex::new(Vec::new()));
    let work = || {
        while let Some((position, job)) = waiting.lock().ok().and_then(|mut waiting| waiting.next()) {
            let row =
                run_design(args, job, scratch).map(|row| match row.status == "pass" && is_worse(&row, &baseline) {
                    true => Row { status: "baseline".into(), ..row },
                    false => row,
                });
            if let Ok(row) = &row {
                let [cycles, bits, paths] = [row.cycles, row.register_bits, row.multicycle_paths]
                    .map(|figure| figure.map_or("-".into(), |n| n.to_string()));
                say(format_args!(
                    "{:<20} {:<8} {:<10} {cycles:>10} {bits:>14} {paths:>17}",
                    row.design, row.mode, row.status
                ));
            }
            done.lock().into_iter().zip([row]).for_each(|(mut done, row)| done.push((position, row)));
        }
    };
    std::thread::scope(|scope| (0..args.jobs).for_each(|_| _ = scope.spawn(work)));
    let mut done = done.into_inner().unwrap_or_default();
    done.sort_by_key(|entry| entry.0);
    let rows: Vec<Row> = done.into_iter().map(|entry| entry.1).collect::<Outcome<_>>()?;
    let mut table = csv::Writer::from_writer(Vec::new());
    rows.iter().try_for_each(|row| table.serialize(row)).map_err(Error::tool)?;
    outputs::write_all(&args.output, &[("results.csv".into(), &table.into_inner().map_err(Error::tool)?)])?;
    match rows.iter().filter(|row| row.status != "pass").count() {
        0 => Ok(()),
        failed => Err(Error::failed(format!(
            "{failed} of {} runs failed; each has a log.txt under {}",
            rows.len(),
            args.output.display()
        ))),
    }
}
