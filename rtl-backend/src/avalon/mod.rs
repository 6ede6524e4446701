//! `--interface avalon`: the wrapper around a kernel, and the files that put it into a system.

mod driver;
mod platform;

use crate::netlist::Netlist;
use crate::ports::{self, Signal, array_port, scalar_port};
use crate::verilog::range;
use cdfg::{Array, Kernel};
pub use driver::header;
pub use platform::component;
use std::fmt::Write;

pub const MODULE: &str = "top_avalon";
/// Control, status and the result's two halves come first.
const FIRST_ARGUMENT: usize = 4;

/// One 32-bit register of the agent.
pub struct Slot {
    pub word: usize,
    /// The argument, and which half of it.
    pub name: String,
    pub signal: String,
    pub half: u32,
    pub bits: u32,
}

pub fn slots(kernel: &Kernel) -> Vec<Slot> {
    let scalars = kernel.scalars.iter().map(|scalar| (&scalar.name, scalar_port(scalar), scalar.bits));
    let arguments = scalars.chain(kernel.arrays.iter().map(|array| (&array.name, base(array), 32)));
    let halves = arguments
        .flat_map(|(name, signal, bits)| (0..bits.div_ceil(32)).map(move |half| (name, signal.clone(), half, bits)));
    halves
        .zip(FIRST_ARGUMENT..)
        .map(|((name, signal, half, bits), word)| Slot { word, name: name.clone(), signal, half, bits })
        .collect()
}

fn base(array: &Array) -> String {
    format!("base_{}", array.name)
}

pub fn address_bits(kernel: &Kernel) -> u32 {
    (FIRST_ARGUMENT + slots(kernel).len()).next_power_of_two().ilog2()
}

pub fn bus_bytes(kernel: &Kernel) -> u32 {
    kernel.arrays.iter().map(|array| array.word_bytes).fold(4, u32::max)
}

/// The host's signals: role, width, and whether it is an input. A kernel without arrays has no host.
pub fn host_signals(kernel: &Kernel) -> Vec<(&'static str, u32, bool)> {
    let bytes = bus_bytes(kernel);
    let outputs = [("address", 32), ("read", 1), ("write", 1), ("writedata", 8 * bytes), ("byteenable", bytes)];
    let inputs = [("readdata", 8 * bytes), ("readdatavalid", 1), ("waitrequest", 1)];
    let all = outputs
        .map(|(role, bits)| (role, bits, false))
        .into_iter()
        .chain(inputs.map(|(role, bits)| (role, bits, true)));
    all.filter(|_| !kernel.arrays.is_empty()).collect()
}

pub(crate) fn wrapper(kernel: &Kernel, netlist: &Netlist) -> String {
    let [mut declarations, mut connections, mut writes, mut reads] = [const { String::new() }; 4];
    for slot in slots(kernel) {
        if slot.half == 0 {
            _ = writeln!(declarations, "  reg [{}:0] {} = 0;", slot.bits - 1, slot.signal);
        }
        let (low, bits) = (32 * slot.half, (slot.bits - 32 * slot.half).min(32));
        let part = format!("{}[{}:{low}]", slot.signal, low + bits - 1);
        _ = writeln!(writes, "      {}: {part} <= avs_writedata[{}:0];", slot.word, bits - 1);
        _ = writeln!(reads, "      {}: avs_readdata <= {};", slot.word, widened(&part, bits, 32));
    }
    for port in ports::of(kernel) {
        if port.name.starts_with("mem_") {
            _ = writeln!(declarations, "  wire {}{};", range(port.bits), port.name);
        }
        _ = write!(connections, ",\n    .{0}({0})", port.name);
    }
    let port = |&(role, bits, is_input): &(&str, u32, bool)| {
        format!(",\n  {} wire {}avm_{role}", if is_input { "input" } else { "output" }, range(bits))
    };
    let text = include_str!("top.v")
        .replace("@ADDRESS_TOP@", &(address_bits(kernel) - 1).to_string())
        .replace("@RETURN_TOP@", &(kernel.return_bits() - 1).to_string())
        .replace("@RESULT@", &widened("return_val", kernel.return_bits(), 64))
        .replace("@FAULT_WIRE@", if netlist.can_fault() { "" } else { " = 3'd0" })
        .replace("@HOST_PORTS@", &host_signals(kernel).iter().map(port).collect::<String>())
        .replace("@DECLARATIONS@", &declarations)
        .replace("@CONNECTIONS@", &(connections + if netlist.can_fault() { ", .fault(fault)" } else { "" }))
        .replace("@WRITES@", &writes)
        .replace("@READS@", &reads);
    match kernel.arrays.is_empty() {
        true => text.replace("@HOST@", "  assign stall = 1'b0;"),
        false => text.replace("@HOST@", &host(kernel)) + include_str!("host.v"),
    }
}

fn widened(signal: &str, bits: u32, to: u32) -> String {
    if bits == to { signal.into() } else { format!("{{{}'d0, {signal}}}", to - bits) }
}

fn host(kernel: &Kernel) -> String {
    let (sides, word): (Vec<(&Array, usize)>, _) =
        (kernel.arrays.iter().flat_map(|array| [(array, 0), (array, 1)]).collect(), 8 * bus_bytes(kernel));
    let mut text = format!("\n  wire [{}:0] words;\n", sides.len() as u32 * word - 1);
    for (&(array, side), number) in sides.iter().zip(0..) {
        _ = writeln!(
            text,
            "  assign {} = words[{} +: {}];",
            array_port(array, Signal::Read, side),
            number * word,
            8 * array.word_bytes
        );
    }
    _ = write!(
        text,
        "  slackline_avalon_host #(.PORTS({}), .BYTES({})) host(\n    .clk(clk), .reset(reset), .stall(stall), .words(words)",
        sides.len(),
        word / 8
    );
    let mut connect = |name: &str, of_side: &dyn Fn(&Array, usize) -> String| {
        let parts: Vec<String> = sides.iter().rev().map(|&(array, side)| of_side(array, side)).collect();
        _ = write!(text, ",\n    .{name}({{{}}})", parts.join(", "));
    };
    connect("requests", &|array, side| array_port(array, Signal::Enable, side));
    connect("writes", &|array, side| {
        if array.is_const { "1'b0".into() } else { array_port(array, Signal::Write, side) }
    });
    connect("sizes", &|array, _| format!("2'd{}", array.word_bytes.ilog2()));
    connect("bases", &|array, _| base(array));
    connect("offsets", &|array, side| {
        format!(
            "{} << {}",
            widened(&array_port(array, Signal::Address, side), array.index_bits(), 32),
            array.word_bytes.ilog2()
        )
    });
    connect("limits", &|array, _| format!("32'd{}", array.bytes()));
    connect("data", &|array, side| match array.is_const {
        true => format!("{word}'d0"),
        false => widened(&array_port(array, Signal::Data, side), 8 * array.word_bytes, word),
    });
    host_signals(kernel).iter().for_each(|signal| _ = write!(text, ",\n    .avm_{0}(avm_{0})", signal.0));
    text + "\n  );\n"
}
