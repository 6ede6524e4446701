//! RAMs in the form from which Quartus infers a true dual-port block, and small constant tables as logic.

use super::expressions::{Nets, literal, range};
use crate::names::identifier;
use crate::netlist::{Netlist, Ram};
use crate::ports::{SIDES, Signal, array_port, signals};
use cdfg::{Kernel, MemId, Program};
use std::fmt::Write;

/// Quartus refuses to unroll a loop of more than 5,000 turns.
const LONGEST_LOOP: u64 = 4096;

pub fn lookup_name(program: &Program, table: MemId) -> String {
    format!("{}_table{}", identifier(&program.memories[table].name), table.0)
}

pub fn lookup_function(out: &mut String, program: &Program, table: MemId) {
    let (memory, name) = (&program.memories[table], lookup_name(program, table));
    _ = writeln!(
        out,
        "\n  function {}{name}(input {}index);\n    case (index)",
        range(memory.width),
        range(memory.index_bits())
    );
    for (index, &word) in memory.contents.iter().enumerate().filter(|entry| *entry.1 != 0) {
        _ = writeln!(
            out,
            "      {}: {name} = {};",
            literal(memory.index_bits(), index as u128),
            literal(memory.width, word)
        );
    }
    _ = writeln!(out, "      default: {name} = {};\n    endcase\n  endfunction", literal(memory.width, 0));
}

fn module_name(program: &Program, memory: MemId) -> String {
    format!("{}_ram{}", identifier(&program.memories[memory].name), memory.0)
}

/// For each side, whether any copy of the memory uses it and whether it writes.
fn sides(netlist: &Netlist, memory: MemId) -> [(bool, bool); 2] {
    let ports =
        |side: usize| netlist.rams.values().filter(move |ram| ram.memory == memory).map(move |ram| ram.ports[side]);
    let can_hold = |net| netlist.logic.value_of(net) != Some(0);
    [0, 1].map(|side| (ports(side).any(|port| can_hold(port.enable)), ports(side).any(|port| can_hold(port.write))))
}

pub fn ram_instance(out: &mut String, program: &Program, netlist: &Netlist, nets: &Nets<'_>, ram: &Ram) {
    _ = write!(out, "\n  {} {}(\n    .clk(clk)", module_name(program, ram.memory), ram.name);
    for ((port, side), (is_used, writes)) in ram.ports.iter().zip(SIDES).zip(sides(netlist, ram.memory)) {
        if is_used {
            let [enable, address, write, data] = port.inputs().map(|net| nets.operand(net));
            _ = write!(
                out,
                ",\n    .enable_{side}({enable}), .address_{side}({address}), .q_{side}({})",
                nets.name(port.output)
            );
            if writes {
                _ = write!(out, ", .write_{side}({write}), .data_{side}({data})");
            }
        }
    }
    *out += "\n  );\n";
}

/// Connects the RAMs of a kernel's arrays to the ports of `top`.
pub fn outside_ports(out: &mut String, kernel: &Kernel, netlist: &Netlist, nets: &Nets<'_>) {
    for (number, array) in kernel.arrays.iter().enumerate() {
        out.push('\n');
        let ram = netlist.rams.values().find(|ram| ram.argument == Some(number));
        for (side, (signal, bits)) in
            [0, 1].into_iter().flat_map(|side| signals(array).into_iter().map(move |signal| (side, signal)))
        {
            let name = array_port(array, signal, side);
            _ = match (signal, ram.map(|ram| ram.ports[side])) {
                (Signal::Read, None) => continue,
                (Signal::Read, Some(port)) => writeln!(out, "  assign {} = {name};", nets.name(port.output)),
                (_, None) => writeln!(out, "  assign {name} = {};", literal(bits, 0)),
                (_, Some(port)) => writeln!(out, "  assign {name} = {};", nets.operand(port.inputs()[signal as usize])),
            };
        }
    }
}

pub fn ram_module(out: &mut String, program: &Program, netlist: &Netlist, id: MemId) {
    let memory = &program.memories[id];
    let (word, index, zero) = (range(memory.width), range(memory.index_bits()), literal(memory.width, 0));
    let used: Vec<(&str, bool)> =
        SIDES.into_iter().zip(sides(netlist, id)).filter(|side| side.1.0).map(|side| (side.0, side.1.1)).collect();
    _ = write!(out, "\n(* slackline_ram *)\nmodule {}(\n  input wire clk", module_name(program, id));
    for &(side, writes) in &used {
        _ = write!(out, ",\n  input wire enable_{side}, input wire {index}address_{side}, output reg {word}q_{side}");
        if writes {
            _ = write!(out, ", input wire write_{side}, input wire {word}data_{side}");
        }
    }
    _ = writeln!(out, "\n);\n  reg {word}words [0:{}];", memory.words - 1);
    let given = memory.contents.iter().rposition(|&word| word != 0).map_or(0, |last| last + 1);
    // Yosys takes minutes over the contents of a large RAM, which neither the proof nor the timing needs.
    *out += "`ifndef SLACKLINE_NO_CONTENTS\n";
    *out += if given as u64 == memory.words { "  initial begin\n" } else { "  integer i;\n  initial begin\n" };
    for (row, words) in memory.contents[..given].chunks(4).enumerate() {
        let assignments =
            (4 * row..).zip(words).map(|(at, &value)| format!("words[{at}] = {};", literal(memory.width, value)));
        _ = writeln!(out, "    {}", assignments.collect::<Vec<_>>().join(" "));
    }
    for first in (given as u64..memory.words).step_by(LONGEST_LOOP as usize) {
        _ = writeln!(
            out,
            "    for (i = {first}; i < {}; i = i + 1) words[i] = {zero};",
            memory.words.min(first + LONGEST_LOOP)
        );
    }
    *out += "    // synthesis translate_off\n";
    used.iter().for_each(|(side, _)| _ = writeln!(out, "    q_{side} = {zero};"));
    *out += "    // synthesis translate_on\n  end\n`endif\n";
    for (side, writes) in used {
        _ = writeln!(out, "  always @(posedge clk) if (enable_{side}) begin\n    q_{side} <= words[address_{side}];");
        if !memory.words.is_power_of_two() {
            let last = literal(memory.index_bits(), u128::from(memory.words - 1));
            _ = writeln!(
                out,
                "    // synthesis translate_off\n    if (address_{side} > {last}) q_{side} <= {zero};\n    // synthesis translate_on"
            );
        }
        if writes {
            _ = writeln!(
                out,
                "    if (write_{side}) begin\n      words[address_{side}] <= data_{side};\n      q_{side} <= data_{side};\n    end"
            );
        }
        *out += "  end\n";
    }
    *out += "endmodule\n";
}
