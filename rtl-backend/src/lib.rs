//! From a scheduled program to a netlist, and from the netlist to Verilog, a testbench and constraints.

mod constraints;
mod controller;
mod datapath;
mod garbage;
mod names;
mod netlist;
mod paths;
mod synthesize;
mod testbench;
mod verilog;

pub use constraints::sdc;
pub use garbage::with_garbage;
pub use netlist::{Keeper, Netlist, Ram, RamId, Register, RegisterId, Role};
pub use paths::Path;
pub use synthesize::{Design, synthesize};
pub use testbench::testbench;
pub use verilog::verilog;
