//! Delays under process variation, after Jung and Kim, "Timing variation-aware high-level synthesis considering
//! accurate yield computation".
//!
//! A delay is a [`Form`]: its mean plus a weighted sum of independent sources. A limit is met when a form is at most
//! zero, and [`probability`] gives the share of chips that meet all limits at once.

mod form;
mod fourier;
mod joint;
mod source;
mod variation;

pub use form::Form;
pub use joint::{Effort, probability};
pub use source::{Distribution, Source};
pub use variation::{Contribution, Variation};
