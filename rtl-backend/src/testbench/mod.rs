//! The testbench `main_tb`. Its last two lines are the ones that LegUp's regressions look for.

mod kernel;
mod monitor;

use crate::netlist::Netlist;
use cdfg::Program;
pub use kernel::{Call, calls_file};
pub use monitor::monitor;
use timing::Picoseconds;

pub fn testbench(program: &Program, netlist: &Netlist, clock: Picoseconds) -> String {
    let text = match &program.kernel {
        Some(kernel) => kernel::testbench(kernel, netlist),
        None => include_str!("program.v")
            .replace("@FAULT_WIRE@", if netlist.can_fault() { "" } else { " = 3'd0" })
            .replace("@FAULT_PORT@", if netlist.can_fault() { ", .fault(fault)" } else { "" }),
    };
    text.replace("@HEAD@", include_str!("head.v"))
        .replace("@HALF_PERIOD@", &format!("{:.4}", f64::from(clock) / 2000.0))
}
