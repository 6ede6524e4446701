//! What a compile says about its circuit. The names of the fields are keys of `report.json`.

use crate::circuit::{Circuit, YieldEstimate};
use crate::loops::{ChainStep, LoopLimit, LoopReport};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CircuitReport {
    pub states: usize,
    pub register_bits: u64,
    /// By the profile.
    pub expected_cycles: u64,
    /// By the scheduler's delay model.
    pub expected_period_ns: f64,
    /// By the cost model, before mapping.
    #[serde(default)]
    pub expected_alms: u64,
    pub multicycle: MulticycleCounts,
    pub loops: Vec<LoopRow>,
    /// How many of each smaller unit slack has paid for.
    pub budget: BTreeMap<String, u64>,
    #[serde(rename = "yield", skip_serializing_if = "Option::is_none")]
    pub yield_estimate: Option<YieldReport>,
    /// The cycles from one `start` to the next, if calls overlap.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub call_interval: Option<u32>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct MulticycleCounts {
    pub paths: usize,
    pub dilated_blocks: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LoopRow {
    pub source: String,
    pub ii: Option<u32>,
    pub limited_by: String,
    pub pipelined: bool,
    pub iterations: u64,
    pub flattened: bool,
    pub width: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub recurrence: Option<RecurrenceRow>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ports: Option<PortsRow>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RecurrenceRow {
    pub delay_ns: f64,
    pub through: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PortsRow {
    pub array: String,
    pub conflict: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct YieldReport {
    pub target: f64,
    pub estimate: f64,
    pub paths: Vec<RiskyPath>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RiskyPath {
    pub from: String,
    pub to: String,
    /// The share of chips on which it misses the clock.
    pub loss: f64,
}

impl Circuit {
    pub fn report(&self, device: &target::Device) -> CircuitReport {
        let designs = || self.processes().map(|own| &own.design);
        let between = self.network().map_or(0, |_| {
            self.surroundings(device, Default::default())
                .1
                .cost
                .register_bits
        });
        let blocks = designs()
            .flat_map(|design| design.schedule.functions.values())
            .flat_map(|plan| plan.blocks.values());
        let mut budget = BTreeMap::new();
        for choice in self.processes().flat_map(|own| &own.units) {
            *budget.entry(choice.unit.name.into()).or_default() += 1;
        }
        let delay_lines: usize = self.processes().map(|own| own.delay_lines).sum();
        let microcoded: usize = self.processes().map(|own| own.microcoded).sum();
        for (key, count) in [
            ("delay_lines", delay_lines),
            ("microcoded_blocks", microcoded),
        ] {
            if count > 0 {
                budget.insert(key.into(), count as u64);
            }
        }
        CircuitReport {
            states: designs().map(|design| design.netlist.states()).sum(),
            register_bits: between
                + designs()
                    .map(|design| design.netlist.data_bits(false))
                    .sum::<u64>(),
            expected_cycles: self.expected_cycles().round() as u64,
            call_interval: self.call_interval(),
            expected_period_ns: f64::from(self.least_period()) / 1000.0,
            expected_alms: self.alms(device).round() as u64,
            multicycle: MulticycleCounts {
                paths: designs().map(|design| design.paths.len()).sum(),
                dilated_blocks: blocks.filter(|block| block.is_dilated).count(),
            },
            loops: self
                .loops()
                .iter()
                .map(|report| self.loop_row(report))
                .collect(),
            budget,
            yield_estimate: self
                .estimate
                .as_ref()
                .map(|estimate| self.yield_report(estimate)),
        }
    }

    fn loop_row(&self, report: &LoopReport) -> LoopRow {
        let mut row = LoopRow {
            source: self.program.short_place(report.loc).unwrap_or_default(),
            ii: report.interval,
            limited_by: report.limit.name().into(),
            pipelined: report.is_pipelined,
            iterations: report.iterations.round() as u64,
            flattened: report.is_flattened,
            width: report.width,
            recurrence: None,
            ports: None,
        };
        match &report.limit {
            LoopLimit::Recurrence(chain) => {
                row.recurrence = Some(RecurrenceRow {
                    delay_ns: chain.picoseconds.round() / 1000.0,
                    through: chain.steps.iter().map(ChainStep::to_string).collect(),
                });
            }
            LoopLimit::Ports { array, is_conflict } => {
                row.ports = Some(PortsRow {
                    array: array.clone(),
                    conflict: *is_conflict,
                });
            }
            _ => {}
        }
        row
    }

    fn yield_report(&self, estimate: &YieldEstimate) -> YieldReport {
        let path = |(from, to, loss): &(String, String, f64)| RiskyPath {
            from: self.with_source(from),
            to: self.with_source(to),
            loss: (loss * 1e6).round() / 1e6,
        };
        YieldReport {
            target: estimate.target,
            estimate: (estimate.share * 1e6).ceil() / 1e6,
            paths: estimate.costliest.iter().map(path).collect(),
        }
    }

    /// The name of a register or a RAM, or a path that holds one, with the source line that it comes from.
    pub fn with_source(&self, name: &str) -> String {
        match self
            .processes()
            .find_map(|own| own.program.short_place(own.loc_of(name)?))
        {
            Some(place) => format!("{name} ({place})"),
            None => name.into(),
        }
    }

    fn loc_of(&self, name: &str) -> Option<cdfg::Loc> {
        let netlist = &self.design.netlist;
        let is_named = |own: &str| name.split(['|', '[']).any(|part| part == own);
        let register = netlist
            .registers
            .values()
            .find(|register| is_named(&register.name));
        let of_ram = || {
            let ram = netlist.rams.values().find(|ram| is_named(&ram.name))?;
            Some(self.program.memories[ram.memory].loc)
        };
        register.map(|register| register.loc).or_else(of_ram)
    }
}
