//! The flags of a build, checked and resolved.

use crate::cli::{Auto, DesignArgs, Goal, Mode};
use crate::error::{Error, Outcome};
use crate::inputs;
use crate::legup::{self, config::Config};
use crate::process::Scratch;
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
    pub clock: Auto,
    pub multicycle: Mode,
    cutoff: Auto,
    pub config: Config,
}

impl Settings {
    pub fn new(args: &DesignArgs, scratch: &Scratch) -> Outcome<Self> {
        if args.top != "main" {
            return Err(Error::input("--top: only `main` can become hardware so far; call the function from `main`"));
        }
        let of_project = args.files.first().and_then(|first| legup::project(first)?.config);
        let config = args
            .config
            .as_ref()
            .or(of_project.as_ref())
            .map(|path| Config::read(path, scratch))
            .transpose()?
            .unwrap_or_default();
        let target = args.device.clone().or(config.device.clone()).unwrap_or("de4-530".into());
        let (clock, cutoff) = (
            args.clock.or(config.clock).unwrap_or(Auto(Some(6.0))),
            args.cutoff.or(config.cutoff).unwrap_or(Auto(None)),
        );
        let multicycle = args.multicycle.or(config.multicycle()).unwrap_or(Mode::Profile);
        let device = match target.to_str().and_then(Device::built_in) {
            Some(device) => device,
            None if target.exists() => {
                Device::parse(&inputs::read_text(&target)?).map_err(|error| Error::at_line(&target, error))?
            }
            None => {
                return Err(Error::file(
                    &target,
                    format!("no such device or file; built in: {}", Device::built_in_names().join(", ")),
                ));
            }
        };
        let (sources, name) = (
            inputs::sources(&args.files)?,
            args.files.first().map_or(String::new(), |first| inputs::design_name(first)),
        );
        let folder = args.output.clone().unwrap_or_else(|| PathBuf::from("build").join(&name));
        Ok(Self { args: args.clone(), name, sources, folder, device, clock, multicycle, cutoff, config })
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
        let multicycle = match self.multicycle {
            Mode::Off => Multicycle::Off,
            Mode::Static => Multicycle::Static,
            Mode::Profile => Multicycle::Profile,
        };
        schedule::Options {
            device: &self.device,
            clock: planned(clock),
            multicycle,
            cutoff_percent: self.cutoff.0,
            cycles_per_alm,
        }
    }
}
