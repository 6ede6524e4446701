//! The testbench `main_tb`. Its last two lines are the ones that LegUp's regressions look for.

use crate::netlist::Netlist;
use timing::Picoseconds;

pub fn testbench(netlist: &Netlist, clock: Picoseconds) -> String {
    let has_fault = netlist.outputs.iter().any(|port| port.0 == "fault");
    include_str!("verilog/testbench.v")
        .replace("@HALF_PERIOD@", &format!("{:.4}", f64::from(clock) / 2000.0))
        .replace("@FAULT_WIRE@", if has_fault { "" } else { " = 3'd0" })
        .replace("@FAULT_PORT@", if has_fault { ", .fault(fault)" } else { "" })
}
