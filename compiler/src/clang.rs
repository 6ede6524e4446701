//! How clang is called: for the user's C, for our library, and to link native programs.

use crate::error::{Error, Outcome};
use crate::process::{CLANG, Scratch};
use crate::settings::Settings;
use cdfg::Place;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

pub const COMPILE_TIME: Duration = Duration::from_secs(120);
const COMPILE_MEMORY: u64 = 4 << 30;

/// The meaning that C has here: IEEE arithmetic, wrapping integers, any aliasing, and no built-in library.
const LANGUAGE: &[&str] = &[
    "-std=gnu17",
    "-msse2",
    "-mfpmath=sse",
    "-ffp-contract=off",
    "-fno-builtin",
    "-fwrapv",
    "-fno-strict-aliasing",
    "-fno-delete-null-pointer-checks",
    "-fno-finite-loops",
    "-fno-math-errno",
    "-fcommon",
    "-fno-pic",
    "-fno-stack-protector",
    "-D__NO_INLINE__",
    "-D__NO_CTYPE",
    "-U_FORTIFY_SOURCE",
    "-D__SLACKLINE__",
    "-fbracket-depth=1024",
    "-gline-tables-only",
    // Old C is accepted as it was.
    "-Wno-everything",
    "-ferror-limit=3",
    "-fno-crash-diagnostics",
];
/// IR as it is before any pass, with C names. Without `-funroll-loops` every loop would be marked never to unroll.
const UNOPTIMISED_IR: &[&str] = &[
    "-c",
    "-emit-llvm",
    "-O1",
    "-funroll-loops",
    "-Xclang",
    "-disable-llvm-passes",
    "-Xclang",
    "-no-enable-noundef-analysis",
    "-Xclang",
    "-disable-lifetime-markers",
    "-fno-discard-value-names",
    "-fdebug-compilation-dir=.",
];

pub fn clang(settings: &Settings) -> Outcome<Command> {
    let mut command = CLANG.command()?;
    command.arg(format!("-m{}", settings.args.model));
    Ok(command)
}

/// Clang with the language and the user's preprocessor flags.
pub fn for_user_code(settings: &Settings) -> Outcome<Command> {
    let mut command = clang(settings)?;
    command.args(LANGUAGE);
    settings.args.includes.iter().for_each(|folder| _ = command.arg("-I").arg(as_operand(folder)));
    command.args(settings.args.defines.iter().map(|define| format!("-D{define}")).filter(|flag| flag != "-D"));
    Ok(command)
}

/// Keeps a name that starts with `-` or `@` from being read as options.
pub fn as_operand(path: &Path) -> PathBuf {
    if matches!(path.as_os_str().as_encoded_bytes().first(), Some(b'-' | b'@')) {
        Path::new(".").join(path)
    } else {
        path.to_owned()
    }
}

/// The place and text of each pragma that clang warns of. Asking clang leaves out those that `#if` does.
fn unknown_pragmas(warnings: &str) -> Vec<(Place, String)> {
    let pragma = |line: &str| {
        let mut parts = line.split_once(": warning: unknown pragma")?.0.rsplitn(3, ':').skip(1);
        let (line, file) = (parts.next()?.parse::<u32>().ok()?, parts.next()?);
        let text =
            crate::inputs::read_text(Path::new(file)).ok()?.lines().nth(line.checked_sub(1)? as usize)?.to_string();
        Some((Place { file: file.into(), line }, text))
    };
    warnings.lines().filter_map(pragma).collect()
}

/// Returns the bitcode's file, and adds the pragmas that clang does not know to `pragmas`.
pub fn compile(
    settings: &Settings,
    source: &Path,
    pragmas: &mut Vec<(Place, String)>,
    scratch: &Scratch,
) -> Outcome<PathBuf> {
    let output = scratch.path("source.bc");
    let mut command = for_user_code(settings)?;
    let finished = scratch.run(
        command.args(UNOPTIMISED_IR).args(["-Wunknown-pragmas", "-xc"]).arg(as_operand(source)).arg("-o").arg(&output),
        COMPILE_TIME,
        Some(COMPILE_MEMORY),
    )?;
    match finished.status.map(|status| status.code()) {
        Some(Some(0)) => {
            pragmas.extend(unknown_pragmas(&finished.stderr));
            Ok(output)
        }
        _ if finished.stderr.contains("'bits/") || finished.stderr.contains("'gnu/stubs") => Err(Error::tool(
            "the C library's headers are not installed; on Debian they are in the package gcc-multilib",
        )),
        Some(Some(1)) if !finished.stderr.contains("PLEASE submit") => {
            let lines = finished.stderr.lines().take(40).map(|line| format!("\n{line:.300}"));
            Err(Error::input(format!("{} does not compile:{}", source.display(), lines.collect::<String>())))
        }
        _ => Err(Error::file(
            source,
            "clang ran out of time, memory or stack; the program is too large or too deeply nested",
        )),
    }
}

pub fn compile_library(settings: &Settings, scratch: &Scratch) -> Outcome<PathBuf> {
    let (source, output) = (scratch.write("library.c", frontend::LIBRARY)?, scratch.path("library.bc"));
    let sizes = [
        format!("-DHEAP_BYTES={}", settings.args.heap),
        format!("-DARRAY_STACK_BYTES={}", settings.args.array_stack / 16 * 16),
    ];
    let mut command = clang(settings)?;
    let finished = scratch.run(
        command.args(LANGUAGE).args(UNOPTIMISED_IR).args(sizes).arg(source).arg("-o").arg(&output),
        COMPILE_TIME,
        None,
    )?;
    if finished.succeeded() { Ok(output) } else { Err(Error::tool(format!("clang failed:\n{}", finished.stderr))) }
}

/// Links bitcode with a C runtime into a native program.
pub fn link(settings: &Settings, bitcode: &[u8], runtime: &str, scratch: &Scratch) -> Outcome<PathBuf> {
    let (bitcode, runtime, program) =
        (scratch.write("native.bc", bitcode)?, scratch.write("runtime.c", runtime)?, scratch.path("native"));
    let mut command = clang(settings)?;
    command
        .args(["-O0", "-msse2", "-w", "-no-pie", "-fno-pic", "-fno-crash-diagnostics"])
        .arg(bitcode)
        .arg(runtime)
        .args(["-lm", "-o"])
        .arg(&program);
    let finished = scratch.run(&mut command, 10 * COMPILE_TIME, None)?;
    let undefined = finished.stderr.split("undefined reference to `").nth(1).and_then(|rest| rest.split('\'').next());
    match undefined {
        _ if finished.succeeded() => Ok(program),
        Some(name) => Err(Error::input(format!("`{name}` is not defined, so the program cannot run natively"))),
        None => Err(Error::tool(format!(
            "clang could not link a native program (Debian's package gcc-multilib is needed):\n{}",
            finished.stderr
        ))),
    }
}
