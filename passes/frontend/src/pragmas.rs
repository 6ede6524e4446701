//! Vitis's `#pragma HLS` lines. Clang ignores them, so they are matched to loops and functions by source line.
//!
//! As in Vitis, a pragma stands inside the body of what it is about.

use crate::ir::{Unit, Value};
use cdfg::{Diagnostic, LoopHints, Partition, Place, Program};
use inkwell::module::Module;

#[derive(Clone, Debug, Default)]
pub struct Pragmas {
    /// By the place where a loop starts.
    pub(crate) loops: Vec<(Place, LoopHints)>,
    partitioned: Vec<(Place, String, Partition)>,
    pub warnings: Vec<Diagnostic>,
}

/// One file may be spelled with and without its folder.
pub(crate) fn same_file(a: &Place, b: &Place) -> bool {
    a.file.rsplit('/').next() == b.file.rsplit('/').next()
}

impl Pragmas {
    /// Reads the text of each unknown pragma against the module as clang wrote it.
    pub fn new(module: &Module<'_>, lines: &[(Place, String)]) -> Self {
        let (unit, mut pragmas) = (Unit::of(module), Self::default());
        let spans = if lines.is_empty() {
            Vec::new()
        } else {
            unit.instructions().into_iter().filter_map(Value::loop_span).collect()
        };
        for (place, text) in lines {
            let code = text.split("//").next().and_then(|code| code.split("/*").next()).unwrap_or("").replace('=', " ");
            let words: Vec<&str> =
                code.split_whitespace().skip_while(|word| !word.eq_ignore_ascii_case("hls")).skip(1).collect();
            if let Some(Err(reason)) =
                words.split_first().map(|(name, options)| pragmas.add(unit, &spans, place, name, options))
            {
                pragmas
                    .warnings
                    .push(Diagnostic::new(Some(place.clone()), format!("this pragma is ignored: {reason}")));
            }
        }
        pragmas
    }

    fn add(
        &mut self,
        unit: Unit,
        spans: &[(Place, u32)],
        place: &Place,
        name: &str,
        options: &[&str],
    ) -> Result<(), &'static str> {
        let position = |key: &str| options.iter().position(|word| word.eq_ignore_ascii_case(key));
        let value = |key: &str| options.get(position(key)? + 1).copied();
        let number = |key: &str, default: u32| {
            value(key).map_or(Some(default), |text| text.parse().ok().filter(|&number| number > 0))
        };
        let is_off = position("off").is_some() && value("off") != Some("false");
        let around =
            spans.iter().filter(|(start, end)| same_file(start, place) && (start.line..=*end).contains(&place.line));
        let innermost =
            around.max_by_key(|span| span.0.line).map(|span| span.0.clone()).ok_or("it is not inside a loop");
        let needs_number = "it needs a plain number above zero";
        match name.to_ascii_lowercase().as_str() {
            "pipeline" => {
                let interval = if is_off { 0 } else { number("ii", 1).ok_or(needs_number)? };
                self.loops.push((innermost?, LoopHints { interval: Some(interval), ..LoopHints::default() }));
            }
            "unroll" => {
                let factor = if is_off { 1 } else { number("factor", 0).ok_or(needs_number)? };
                self.loops.push((innermost?, LoopHints { unroll: Some(factor), ..LoopHints::default() }));
            }
            "inline" => {
                let starts = |function: Value| {
                    Some((
                        function.place().filter(|start| same_file(start, place) && start.line <= place.line)?.line,
                        function,
                    ))
                };
                let (_, function) = unit
                    .functions()
                    .into_iter()
                    .filter_map(starts)
                    .max_by_key(|entry| entry.0)
                    .ok_or("it is not inside a function")?;
                function.remove_attribute(if is_off { "alwaysinline" } else { "noinline" });
                function.add_attribute(if is_off { "noinline" } else { "alwaysinline" }, 0);
            }
            "array_partition" => {
                let banks =
                    || number("factor", 0).filter(|factor| (2..=64).contains(factor) && factor.is_power_of_two());
                let banks = || banks().ok_or("its factor must be a power of two from 2 to 64");
                let partition = match (position("cyclic"), position("block")) {
                    (Some(_), _) => Partition::Cyclic(banks()?),
                    (_, Some(_)) => Partition::Block(banks()?),
                    _ => Partition::Complete,
                };
                self.partitioned.push((
                    place.clone(),
                    value("variable").ok_or("it names no variable")?.into(),
                    partition,
                ))
            }
            _ => return Err("only pipeline, unroll, inline and array_partition are supported"),
        }
        Ok(())
    }

    /// Marks the arrays that are to become registers or banks.
    pub fn partition(&mut self, program: &mut Program) {
        for (place, variable, partition) in &self.partitioned {
            if program.kernel.iter().flat_map(|kernel| &kernel.arrays).any(|array| array.name == *variable) {
                self.warnings.push(Diagnostic::new(
                    Some(place.clone()),
                    format!("`{variable}` is not partitioned: it is a port"),
                ));
            }
            let is_named = |name: &str| name.rsplit('.').next() == Some(variable);
            for object in program.objects.values_mut().filter(|object| is_named(&object.name)) {
                object.partition = Some(*partition);
                if *partition == Partition::Complete && object.size / u64::from(object.align) > Partition::MOST_WORDS {
                    let reason = format!(
                        "`{variable}` stays in RAM: only arrays of up to {} words become registers",
                        Partition::MOST_WORDS
                    );
                    self.warnings.push(Diagnostic::new(Some(place.clone()), reason));
                }
            }
        }
    }
}
