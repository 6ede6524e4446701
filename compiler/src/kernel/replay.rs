//! Profiles a kernel by replaying the recorded calls on the program that becomes hardware.

use cdfg::Kernel;
use rtl::Call;
use std::fmt::Write;

pub const INPUTS: &str = "inputs";

/// C that makes the profiler's runtime replay the file [`INPUTS`] in place of calling the program once.
pub fn runtime(kernel: &Kernel) -> String {
    let types: Vec<&str> =
        kernel.scalars.iter().map(|scalar| if scalar.bits > 32 { "unsigned long long" } else { "unsigned" }).collect();
    let args: Vec<String> = (1..=types.len()).map(|number| format!("scalars[{number}]")).collect();
    let mut reads = String::new();
    for (number, array) in kernel.arrays.iter().enumerate() {
        _ = writeln!(
            reads,
            "    extern char __sl_port_{number}[];\n    fread(__sl_port_{number}, 1, {}, file);",
            array.bytes()
        );
    }
    format!(
        "#include <stdio.h>\nvoid __sl_main({});\nint __sl_replay(void) {{\n  FILE *file = fopen(\"{INPUTS}\", \"rb\");\n  \
         for (unsigned long long scalars[{}]; fread(scalars, sizeof scalars, 1, file);) {{\n{reads}    __sl_main({});\n  }}\n  \
         return 0;\n}}\n#define __sl_main __sl_replay\n{}",
        if types.is_empty() { "void".into() } else { types.join(", ") },
        types.len() + 1,
        args.join(", "),
        profiler::RUNTIME
    )
}

/// Each call starts with a zero, so that one without arguments has a length too.
pub fn inputs(calls: &[Call]) -> Vec<u8> {
    let of_call = |call: &Call| {
        let scalars = [0].iter().chain(&call.arguments.scalars).flat_map(|scalar| scalar.to_le_bytes());
        scalars.chain(call.arguments.arrays.concat()).collect::<Vec<u8>>()
    };
    calls.iter().flat_map(of_call).collect()
}
