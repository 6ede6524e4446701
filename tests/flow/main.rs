//! Whole-flow tests: they run the `slackline` binary as a user does.

mod bad_input;
mod circuits;
mod harness;
mod legup;
mod profiles;
mod programs;
mod proofs;
mod regressions;
