//! Errors, with the exit codes of the command-line contract.

use cdfg::{Diagnostic, Place};
use std::fmt::Display;
use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    /// A mismatch, a failed proof, a cycle limit or a regression.
    Failed = 1,
    BadInput = 2,
    Tool = 3,
}

#[derive(Debug)]
pub struct Error {
    pub code: Code,
    pub message: String,
}

pub type Outcome<T> = Result<T, Error>;

impl Error {
    pub fn failed(message: impl Display) -> Self {
        Self { code: Code::Failed, message: message.to_string() }
    }

    pub fn input(message: impl Display) -> Self {
        Self { code: Code::BadInput, message: message.to_string() }
    }

    pub fn tool(message: impl Display) -> Self {
        Self { code: Code::Tool, message: message.to_string() }
    }

    pub fn file(path: &Path, reason: impl Display) -> Self {
        Self::input(format!("{}: {reason}", path.display()))
    }

    pub fn at_line(path: &Path, (line, reason): (u32, String)) -> Self {
        Diagnostic::new(Some(Place { file: path.display().to_string(), line }), reason).into()
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::input(diagnostic)
    }
}
