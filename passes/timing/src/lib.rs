//! What operations cost on a device, in time and in area.

mod cost;
mod device;
mod network;

pub use cost::{lut_levels, mux_alms, mux_levels};
pub use device::{Capacity, Delays, Device};
pub use network::Delay;

/// A delay in picoseconds.
pub type Picoseconds = u32;
