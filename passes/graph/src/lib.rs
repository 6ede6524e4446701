//! Bare data-flow graphs, and the papers' methods on them. The analyses of time are those that the compiler uses.

pub mod area;
mod dataflow;
mod input;
pub mod iterative;
mod library;
mod logic;
mod model;
pub mod variation;

pub use dataflow::{Dataflow, Datum, Operation};
pub use input::{from_bench, from_dot, from_program};
pub use library::{Defaults, Library, Module};
pub use logic::Logic;
pub use model::{Block, Graph, Node, Role};

/// What is wrong, and on which line; 0 if on none.
pub type Problem = (u32, String);

/// Graphs and libraries count in nanoseconds, or any other unit, and the analyses in thousandths of it.
pub fn thousandths(time: f64) -> i64 {
    (time * 1000.0).round() as i64
}
