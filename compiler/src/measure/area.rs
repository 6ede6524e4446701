//! Counts what a mapped netlist takes on a Stratix IV.

use super::mapped::{Bit, CellKind, Mapped};
use crate::circuit::Circuit;
use rustc_hash::FxHashSet;

/// An M9K's shapes as width and depth. The widest needs one port that only writes and one that only reads.
const SHAPES: [(u64, u64); 6] = [(36, 256), (18, 512), (9, 1024), (4, 2048), (2, 4096), (1, 8192)];

#[derive(Default)]
pub struct Area {
    pub alms: u64,
    pub aluts: u64,
    pub registers: u64,
    pub dsps: u64,
}

impl Area {
    /// An ALM holds one six-input LUT, or two smaller ones or adder bits, and a register behind each. Registers with
    /// no logic of their own go two to an ALM.
    pub fn of(mapped: &Mapped) -> Self {
        let of_kind = |kind: CellKind| mapped.cells.values().filter(move |cell| cell.kind() == kind);
        let source = mapped.through_inverters();
        let added: FxHashSet<Bit> = of_kind(CellKind::Add).flat_map(|cell| cell.bits(false)).collect();
        let (mut area, mut halves, mut has_room) = (Self::default(), 0, FxHashSet::default());
        for cell in mapped.cells.values() {
            let aluts = match cell.kind() {
                CellKind::Lut | CellKind::Add => 1,
                // In front of an adder it is that adder's own LUT.
                CellKind::Compress if !cell.bits(true).any(|bit| added.contains(&bit)) => 2,
                CellKind::Multiplier => {
                    area.dsps += match cell.operand_bits("A").max(cell.operand_bits("B")) {
                        ..=9 => 1,
                        10..=18 => 2,
                        bits => u64::from(4 * bits.div_ceil(36).pow(2)),
                    };
                    continue;
                }
                _ => continue,
            };
            area.aluts += aluts;
            halves += aluts + u64::from(cell.port("A").len() == 6);
            has_room.extend(cell.bits(true));
        }
        for cell in of_kind(CellKind::FlipFlop) {
            area.registers += 1;
            halves += u64::from(!has_room.remove(&source(cell.port("D")[0])));
        }
        Self { alms: halves.div_ceil(2), ..area }
    }
}

pub fn ram_blocks(mapped: &Mapped, circuit: &Circuit) -> u64 {
    let mut blocks = 0;
    for (name, cell) in mapped.cells.iter().filter(|cell| cell.1.kind() == CellKind::Ram) {
        let Some(ram) = circuit.design.netlist.rams.values().find(|ram| name.rsplit('.').next() == Some(&ram.name))
        else {
            continue;
        };
        let (memory, has_two_ports) = (
            &circuit.program.memories[ram.memory],
            cell.connections.keys().filter(|port| port.starts_with("q_")).count() > 1,
        );
        let needed =
            |&(width, depth): &(u64, u64)| u64::from(memory.width).div_ceil(width) * memory.words.div_ceil(depth);
        blocks += SHAPES[usize::from(has_two_ports)..].iter().map(needed).min().unwrap_or(0);
    }
    blocks
}
