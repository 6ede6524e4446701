//! Refuses what a kernel cannot do with memory that lives outside it.

use crate::points_to::PointsTo;
use cdfg::{Diagnostic, Kind, OpId, Program};

/// Returns which of the kernel's arrays must overlap no other: those that it may write, or whose address it may
/// compare with another's.
pub fn check_arguments(program: &Program) -> Result<Vec<bool>, Diagnostic> {
    let Some(kernel) = &program.kernel else { return Ok(Vec::new()) };
    let (points_to, mut is_exclusive) = (PointsTo::new(program), vec![false; kernel.arrays.len()]);
    for id in program.callees_first() {
        let function = &program.functions[id];
        for (_, op) in function.placed_ops() {
            if matches!(op.kind, Kind::Eq | Kind::Less { .. } | Kind::Sub | Kind::Xor) {
                let arrays = |&pointer: &OpId| -> Vec<usize> {
                    points_to
                        .targets(id, pointer)
                        .iter()
                        .filter_map(|&object| program.objects[object].argument)
                        .collect()
                };
                let (left, right) = (arrays(&op.args[0]), arrays(&op.args[1]));
                for &number in left.iter().filter(|&number| right.iter().any(|other| other != number)) {
                    is_exclusive[number] = true;
                }
            }
            let pointers = match op.kind {
                Kind::Read | Kind::Write | Kind::Fill => &op.args[..1],
                Kind::Copy { .. } => &op.args[..2],
                _ => continue,
            };
            let refuse = |message: String, help: &str| Err(Diagnostic::new(program.place(op.loc), message).help(help));
            if pointers
                .iter()
                .any(|&pointer| points_to.targets(id, pointer).is_empty() && function.value_of(pointer).is_none())
            {
                let message = "this pointer comes from the kernel's data, and so points to memory that has no port";
                return refuse(message.into(), "pass the array that it points into as an argument, and use an index");
            }
            let targets = points_to.targets(id, op.args[0]).iter().filter(|_| op.kind.has_effect());
            for number in targets.filter_map(|&object| program.objects[object].argument) {
                is_exclusive[number] = true;
                if kernel.arrays[number].is_const {
                    return refuse(
                        format!(
                            "this may write to `{}`, which is `const` and so has no write port",
                            kernel.arrays[number].name
                        ),
                        "remove the `const`",
                    );
                }
            }
        }
    }
    Ok(is_exclusive)
}
