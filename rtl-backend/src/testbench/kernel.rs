//! The testbench of a kernel, with models of the memories behind its ports or its bus.

use crate::avalon;
use crate::netlist::Netlist;
use crate::ports::{self, Signal, array_port, scalar_port};
use crate::verilog::range;
use cdfg::{Arguments, Array, Kernel};
use std::fmt::Write;

/// On the bus, each array has addresses of its own above this bit.
const ARRAY_SHIFT: u32 = 25;

/// What a call ended with in the native run.
#[derive(Clone, Debug)]
pub struct Call {
    pub arguments: Arguments,
    pub result: u64,
    pub arrays: Vec<Vec<u8>>,
}

/// The file that the testbench reads: the number of calls, then each one's arguments, result and arrays.
pub fn calls_file(kernel: &Kernel, calls: &[Call]) -> String {
    let mut text = format!("{:x}\n", calls.len());
    let arrays = |text: &mut String, contents: &[Vec<u8>]| {
        for (array, bytes) in kernel.arrays.iter().zip(contents) {
            array.words_of(bytes).for_each(|word| _ = write!(text, "{word:x} "));
            text.push('\n');
        }
    };
    for call in calls {
        call.arguments.scalars.iter().for_each(|scalar| _ = writeln!(text, "{scalar:x}"));
        arrays(&mut text, &call.arguments.arrays);
        _ = writeln!(text, "{:x}", call.result);
        arrays(&mut text, &call.arrays);
    }
    text
}

#[derive(Default)]
struct Parts {
    declarations: String,
    serve: String,
    load: String,
}

fn words(array: &Array) -> String {
    format!("words_{}", array.name)
}

pub(super) fn testbench(kernel: &Kernel, netlist: &Netlist) -> String {
    let (mut parts, mut compare) =
        (if netlist.can_stall() { on_bus(kernel) } else { on_ports(kernel, netlist) }, String::new());
    for (array, number) in kernel.arrays.iter().zip(1..) {
        let (name, each) = (words(array), format!("for (i = 0; i < {}; i = i + 1)", array.words));
        parts
            .declarations
            .insert_str(0, &format!("  reg {}{name} [0:{}];\n", range(8 * array.word_bytes), array.words - 1));
        _ = writeln!(parts.load, "      {each} begin read_number; {name}[i] = number; end");
        _ = writeln!(compare, "      {each} compare({number}, i, {name}[i]);");
    }
    let text = include_str!("kernel.v").replace("@DECLARATIONS@", &parts.declarations).replace("@SERVE@", &parts.serve);
    text.replace("@LOAD@", &parts.load).replace("@COMPARE@", &compare)
}

fn on_ports(kernel: &Kernel, netlist: &Netlist) -> Parts {
    let Parts { mut declarations, mut serve, mut load } = Parts::default();
    let (fault_wire, mut connections) =
        if netlist.can_fault() { ("", ", .fault(fault)".to_string()) } else { (" = 3'd0", String::new()) };
    _ = writeln!(
        declarations,
        "  reg start = 1'b0;\n  wire finish;\n  wire {}return_val;\n  wire [2:0] fault{fault_wire};",
        range(kernel.return_bits())
    );
    for port in ports::of(kernel) {
        let (kind, initial) = if port.is_input { ("reg", " = 0") } else { ("wire", "") };
        _ = writeln!(declarations, "  {kind} {}{}{initial};", range(port.bits), port.name);
        _ = write!(connections, ",\n    .{0}({0})", port.name);
    }
    _ = writeln!(
        declarations,
        "\n  top dut(\n    .clk(clk), .reset(reset), .start(start), .finish(finish), .waitrequest(1'b0), .return_val(return_val){connections}\n  );"
    );
    serve += "    start <= !reset && !running;\n";
    for scalar in &kernel.scalars {
        // The circuit may rely on a scalar only in the cycle of `start`.
        _ = writeln!(serve, "    if (start) {0} <= ~{0};", scalar_port(scalar));
        _ = writeln!(load, "      read_number;\n      {} <= number;", scalar_port(scalar));
    }
    let mut writes = String::new();
    for ((array, number), side) in kernel.arrays.iter().zip(1..).flat_map(|array| [(array, 0), (array, 1)]) {
        let [enable, address, write, data, read] =
            [Signal::Enable, Signal::Address, Signal::Write, Signal::Data, Signal::Read]
                .map(|signal| array_port(array, signal, side));
        let (word, inside) = (format!("{}[{address}]", words(array)), format!("{address} < {}", array.words));
        _ = writeln!(serve, "    if ({enable}) {read} <= {inside} ? {word} : 0;");
        if !array.is_const {
            _ = writeln!(
                writes,
                "    if ({enable} && {write}) begin\n      if ({inside}) {word} = {data};\n      else $display(\"\\nOutside: {number}\");\n    end"
            );
        }
    }
    Parts { declarations, serve: serve + &writes, load }
}

fn on_bus(kernel: &Kernel) -> Parts {
    let (slots, bytes) = (avalon::slots(kernel), avalon::bus_bytes(kernel));
    let bus = include_str!("bus.v").replace("@WORDS@", &slots.last().map_or(4, |slot| slot.word + 1).to_string());
    let mut parts = Parts { declarations: bus.replace("@BYTES@", &bytes.to_string()), ..Parts::default() };
    let mut connections = format!(".avs_address(avs_address[{}:0])", avalon::address_bits(kernel) - 1);
    ["clk", "reset", "irq", "avs_read", "avs_readdata", "avs_write", "avs_writedata"]
        .iter()
        .for_each(|name| _ = write!(connections, ",\n    .{name}({name})"));
    for (role, bits, is_input) in avalon::host_signals(kernel) {
        parts.declarations += &if is_input { String::new() } else { format!("  wire {}avm_{role};\n", range(bits)) };
        _ = write!(connections, ",\n    .avm_{role}(avm_{role})");
    }
    _ = writeln!(parts.declarations, "\n  {} dut(\n    {connections}\n  );", avalon::MODULE);
    // Each array starts one word past a round address, so that narrow words use every byte lane.
    let base = |number: usize| ((number as u64 + 1) << ARRAY_SHIFT) + u64::from(kernel.arrays[number].word_bytes);
    for slot in slots {
        let value = match kernel.arrays.iter().position(|array| array.name == slot.name) {
            Some(number) => format!("32'd{}", base(number)),
            None => format!("number >> {}", 32 * slot.half),
        };
        let read = if value.starts_with("number") && slot.half == 0 { "read_number; " } else { "" };
        _ = writeln!(parts.load, "      {read}registers[{}] = {value};", slot.word);
    }
    for (number, array) in kernel.arrays.iter().enumerate() {
        let (size, name, bits) = (array.word_bytes, words(array), 8 * array.word_bytes);
        let (place, lane) =
            (format!("(avm_address + i - 32'd{}) / {size}", base(number)), format!("[8 * i +: {bits}]"));
        _ = writeln!(
            parts.serve,
            "    if ((avm_read || avm_write) && !avm_waitrequest && avm_address >> {ARRAY_SHIFT} == {0})\n      \
             for (i = 0; i < {bytes}; i = i + {size}) if (avm_byteenable[i]) begin\n        \
             if ({place} >= {1}) $display(\"\\nOutside: {0}\");\n        \
             else if (avm_write) {name}[{place}] = avm_writedata{lane};\n        \
             else begin number = {{2{{noise}}}}; number{lane} = {name}[{place}]; answers[asked] = number; end\n      end",
            number + 1,
            array.words
        );
    }
    if !kernel.arrays.is_empty() {
        parts.serve += "    if (avm_read && !avm_waitrequest) asked <= asked + 8'd1;\n";
    }
    parts
}
