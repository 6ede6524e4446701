//! The flags of a build, checked and resolved.

use crate::cli::{DesignArgs, Goal, Mode};
use crate::error::{Error, Outcome};
use crate::inputs;
use schedule::Multicycle;
use std::path::PathBuf;
use std::time::Duration;
use timing::{Device, Picoseconds};

/// Mapping does not build exactly what the delay model expects, so paths are planned to end a little early.
fn planned(clock: Picoseconds) -> Picoseconds {
    clock - clock / 50
}

pub struct Settings {
    pub args: DesignArgs,
    pub name: String,
    pub sources: Vec<PathBuf>,
    pub folder: PathBuf,
    pub device: Device,
}

impl Settings {
    pub fn new(args: &DesignArgs) -> Outcome<Self> {
        if args.top != "main" {
            return Err(Error::input("--top: only `main` can become hardware so far; call the function from `main`"));
        }
        let device = match args.device.to_str().and_then(Device::built_in) {
            Some(device) => device,
            None if args.device.exists() => {
                Device::parse(&inputs::read_text(&args.device)?).map_err(|error| Error::at_line(&args.device, error))?
            }
            None => {
                return Err(Error::file(
                    &args.device,
                    format!("no such device or file; built in: {}", Device::built_in_names().join(", ")),
                ));
            }
        };
        let (sources, name) = (
            inputs::sources(&args.files)?,
            args.files.first().map_or(String::new(), |first| inputs::design_name(first)),
        );
        let folder = args.output.clone().unwrap_or_else(|| PathBuf::from("build").join(&name));
        Ok(Self { args: args.clone(), name, sources, folder, device })
    }

    pub fn time_limit(&self) -> Duration {
        Duration::from_secs(self.args.time_limit)
    }

    pub fn transform_options(&self, clock: Picoseconds, call_depth: u64) -> transform::Options<'_> {
        let goal = match self.args.goal {
            Goal::Time => transform::Goal::Time,
            Goal::Area => transform::Goal::Area,
            Goal::Balanced => transform::Goal::Balanced,
        };
        let from_profile = (2 * call_depth.clamp(128, 1 << 19)).next_power_of_two() as u32;
        transform::Options {
            device: &self.device,
            clock: planned(clock),
            goal,
            stack_depth: self.args.stack_depth.unwrap_or(from_profile),
        }
    }

    pub fn schedule_options(&self, clock: Picoseconds, cycles_per_alm: f64) -> schedule::Options<'_> {
        let multicycle = match self.args.multicycle {
            Mode::Off => Multicycle::Off,
            Mode::Static => Multicycle::Static,
            Mode::Profile => Multicycle::Profile,
        };
        schedule::Options {
            device: &self.device,
            clock: planned(clock),
            multicycle,
            cutoff_percent: self.args.cutoff.0,
            cycles_per_alm,
        }
    }
}
