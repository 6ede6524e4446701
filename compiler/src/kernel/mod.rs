//! `--top`: the sizes of a kernel's arrays, and the calls that its test makes.

pub mod extents;
pub mod record;
pub mod replay;
