//! The `_hw.tcl` file that describes the wrapper to Platform Designer.

use super::{address_bits, host_signals};
use crate::names::identifier;
use cdfg::Kernel;
use std::fmt::Write;

/// `verilog` and `sdc` are the files beside it.
pub fn component(kernel: &Kernel, verilog: &str, sdc: &str) -> String {
    let mut host = String::new();
    for (role, bits, is_input) in host_signals(kernel) {
        if host.is_empty() {
            host += "\nadd_interface memory avalon start\nset_interface_property memory addressUnits SYMBOLS\n\
                     set_interface_property memory associatedClock clock\nset_interface_property memory associatedReset reset\n";
        }
        _ = writeln!(
            host,
            "add_interface_port memory avm_{role} {role} {} {bits}",
            if is_input { "Input" } else { "Output" }
        );
    }
    include_str!("component.tcl")
        .replace("@NAME@", &identifier(&kernel.name))
        .replace("@ADDRESS_BITS@", &address_bits(kernel).to_string())
        .replace("@HOST@", &host)
        .replace("@VERILOG@", &word(verilog))
        .replace("@SDC@", &word(sdc))
}

/// One Tcl word, whatever the text holds.
fn word(text: &str) -> String {
    let escape = |unit: u16| match char::from_u32(unit.into()) {
        Some(c) if c.is_ascii_alphanumeric() || "._-".contains(c) => c.to_string(),
        _ => format!("\\u{unit:04x}"),
    };
    text.encode_utf16().map(escape).collect()
}
