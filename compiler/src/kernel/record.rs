//! Runs a kernel's test natively, and reads back every call that it made.

use crate::error::{Error, Outcome};
use crate::process::{self, Scratch};
use crate::settings::Settings;
use crate::terminal::warn;
use crate::{clang, native};
use cdfg::{Arguments, Kernel};
use rtl::Call;
use std::path::Path;

pub struct Recording {
    pub calls: Vec<Call>,
    /// What the kernel printed, without what the test did.
    pub output: Vec<u8>,
}

/// `is_exclusive` says which arrays must overlap no other.
pub fn record(
    settings: &Settings,
    kernel: &Kernel,
    is_exclusive: &[bool],
    bitcode: &[u8],
    scratch: &Scratch,
) -> Outcome<Recording> {
    let runtime = format!("#define ARRAYS {}\n{}", kernel.arrays.len(), include_str!("../assets/record.c"));
    let (program, path, first) =
        (clang::link(settings, bitcode, &runtime, scratch)?, scratch.path("calls"), &settings.sources[0]);
    let mut finished = native::run(settings, &program, &path, Path::new("."), scratch);
    let has_failed = !finished.as_ref().is_ok_and(|run| run.succeeded()) || process::read(&path)?.is_empty();
    // A test that finds no data here may have been written to run beside its source.
    if let Some(beside) = first.parent().filter(|folder| has_failed && !folder.as_os_str().is_empty()) {
        let other_path = scratch.path("calls");
        let other = native::run(settings, &program, &other_path, beside, scratch);
        if other.is_ok() && process::read(&other_path)?.len() >= process::read(&path)?.len() {
            (finished, _) = (other, std::fs::rename(other_path, &path));
        }
    }
    let (finished, bytes) = (finished?, process::read(&path)?);
    let (mut reader, mut recording) = (Reader(&bytes), Recording { calls: Vec::new(), output: Vec::new() });
    while !reader.0.is_empty() {
        let number = recording.calls.len() + 1;
        let refuse = |reason: String| Error::file(first, format!("in call {number} of `{}`, {reason}", kernel.name));
        let (call, addresses, printed) =
            reader.call(kernel).ok_or_else(|| refuse("the kernel ends the program\n  help: return from it".into()))?;
        check_addresses(kernel, &addresses, is_exclusive).map_err(refuse)?;
        recording.output.extend(finished.stdout.get(printed).unwrap_or_default());
        recording.calls.push(call);
    }
    if recording.calls.is_empty() {
        let said = String::from_utf8_lossy(&finished.stdout).into_owned() + &finished.stderr;
        let said = said.lines().last().map(|line| format!("; its last words: {line:.200}")).unwrap_or_default();
        return Err(Error::file(first, format!("the test never calls `{}`{said}", kernel.name)));
    }
    if let Some(code) = finished.status.and_then(|status| status.code()).filter(|&code| code != 0) {
        warn(format_args!("the test returns {code} when it runs natively"));
    }
    Ok(recording)
}

fn check_addresses(kernel: &Kernel, addresses: &[u64], is_exclusive: &[bool]) -> Result<(), String> {
    for (number, (array, &start)) in kernel.arrays.iter().zip(addresses).enumerate() {
        if start == 0 {
            return Err(format!(
                "`{}` is null, and a port cannot be\n  help: pass an array, and a flag that says whether to use it",
                array.name
            ));
        }
        for (earlier, (other, &other_start)) in kernel.arrays[..number].iter().zip(addresses).enumerate() {
            if start < other_start.saturating_add(other.bytes())
                && other_start < start.saturating_add(array.bytes())
                && (is_exclusive[number] || is_exclusive[earlier])
            {
                return Err(format!(
                    "`{}` and `{}` overlap, and the kernel writes to one or compares their addresses; each is a memory of its own in the circuit\n  help: pass separate arrays of their full sizes, or one argument for both",
                    other.name, array.name
                ));
            }
        }
    }
    Ok(())
}

struct Reader<'b>(&'b [u8]);

impl Reader<'_> {
    fn bytes(&mut self, count: u64) -> Option<Vec<u8>> {
        self.0.split_off(..count as usize).map(<[u8]>::to_vec)
    }

    fn number(&mut self) -> Option<u64> {
        Some(u64::from_le_bytes(self.bytes(8)?.try_into().ok()?))
    }

    /// A call, its arrays' addresses, and its part of the output.
    fn call(&mut self, kernel: &Kernel) -> Option<(Call, Vec<u64>, std::ops::Range<usize>)> {
        let (from, scalars) = (self.number()?, kernel.scalars.iter().map(|_| self.number()).collect::<Option<_>>()?);
        let before = kernel.arrays.iter().map(|array| Some((self.number()?, self.bytes(array.bytes())?)));
        let (addresses, arrays) = before.collect::<Option<(Vec<_>, Vec<_>)>>()?;
        let (result, to) = (self.number()?, self.number()?);
        let after = kernel.arrays.iter().map(|array| self.bytes(array.bytes())).collect::<Option<_>>()?;
        Some((
            Call { arguments: Arguments { scalars, arrays }, result, arrays: after },
            addresses,
            from as usize..to as usize,
        ))
    }
}
