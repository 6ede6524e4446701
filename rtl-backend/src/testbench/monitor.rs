//! A monitor for the testbench that compares nets with the values that the program gives them, cycle by cycle.

use crate::netlist::Netlist;
use crate::verilog::net_paths;
use cdfg::{OpId, Program};
use std::collections::BTreeSet;
use std::fmt::Write;

/// The text of `monitor.vh`, and the nets that it can see. It reads lines of cycle, net and value from `values.hex`,
/// and prints the first that the circuit does not have. Only cycles in which the circuit works are counted.
pub fn monitor(program: &Program, netlist: &Netlist) -> (String, BTreeSet<OpId>) {
    let (top, wanted) = (
        if netlist.can_stall() { "dut.core" } else { "dut" },
        netlist.wires.values().copied().collect::<BTreeSet<_>>(),
    );
    let (mut cases, mut seen) = (String::new(), BTreeSet::new());
    for (net, path) in net_paths(program, netlist).into_iter().filter(|net| wanted.contains(&net.0)) {
        _ = writeln!(cases, "          {}: monitor_value = {top}.{path};", net.0);
        seen.insert(net);
    }
    (include_str!("monitor.vh").replace("@TOP@", top).replace("@CASES@", &cases), seen)
}
