//! The size of each pointer parameter, from its declaration or from `--array-size`.
//!
//! LLVM's IR has only pointers. Clang can print the declaration as it was written, and then be asked for its size.

use crate::error::{Error, Outcome};
use crate::process::Scratch;
use crate::settings::Settings;
use crate::{clang, inputs};
use cdfg::Diagnostic;
use frontend::Extent;
use inkwell::module::Module;
use std::path::Path;

pub fn extents(settings: &Settings, module: &Module<'_>, scratch: &Scratch) -> Outcome<Vec<Extent>> {
    let (top, flags) = (&settings.args.top, &settings.args.array_size);
    let (place, names) = frontend::pointer_parameters(module, top)?;
    if let Some((unknown, _)) = flags.iter().find(|flag| !names.contains(&flag.0)) {
        return Err(Error::input(format!("--array-size: `{top}` has no pointer parameter `{unknown}`")));
    }
    let refuse = |name: &str, what: &str, help: String| {
        Error::from(Diagnostic::new(place.clone(), format!("`{name}` {what}")).help(help))
    };
    let mut declared = None;
    for source in settings.sources.iter().filter(|source| !names.is_empty() && inputs::has_extension(source, "c")) {
        if declared.is_none() {
            declared = parameters(settings, source, scratch)?.map(|parameters| (source, parameters));
        }
    }
    let extent = |name: &String| {
        let Some((source, parameters)) = &declared else {
            return Err(refuse(name, "has no declaration in a C file", "pass the kernel's C source".into()));
        };
        let (typedef, is_sized) = parameters.iter().find_map(|text| as_typedef(text, name)).unwrap_or_default();
        let [is_array, bytes, element, align, is_const] =
            probe(settings, source, &typedef, scratch)?.ok_or_else(|| {
                refuse(name, "points to something whose size is unknown", "give it a complete type".into())
            })?;
        let bytes = match flags.iter().rfind(|flag| flag.0 == *name) {
            Some((_, count)) => element.saturating_mul(u64::from(*count)),
            None if is_array != 0 && is_sized => bytes,
            None => {
                return Err(refuse(
                    name,
                    "has no size",
                    format!("declare it as `{name}[N]`, or pass --array-size {name}=N"),
                ));
            }
        };
        Ok(Extent { bytes, word_bytes: align as u32, is_const: is_const != 0 })
    };
    names.iter().map(extent).collect()
}

/// The declarations of the kernel's parameters, if this file defines it.
fn parameters(settings: &Settings, source: &Path, scratch: &Scratch) -> Outcome<Option<Vec<String>>> {
    let flags =
        ["-fsyntax-only", "-Xclang", "-ast-print", "-Xclang", "-ast-dump-filter", "-Xclang", &settings.args.top, "-xc"];
    let finished = scratch.run(
        clang::for_user_code(settings)?.args(flags).arg(clang::as_operand(source)),
        clang::COMPILE_TIME,
        None,
    )?;
    let (text, opening) = (String::from_utf8_lossy(&finished.stdout), format!("{}(", settings.args.top));
    let title = format!("Printing {}:\n", settings.args.top);
    let definitions = text.split(&title).skip(1).filter_map(|text| text.split("\nPrinting ").next()?.split_once('{'));
    Ok(definitions.filter_map(|(head, _)| head.split_once(&opening)).last().map(|(_, list)| {
        // An old-style definition has its declarations after the list.
        let (mut depth, mut pieces) = (0, vec![String::new()]);
        for c in list.chars() {
            depth += i32::from("([".contains(c)) - i32::from(")]".contains(c));
            match pieces.last_mut() {
                Some(piece) if depth >= 0 && !(depth == 0 && ",;".contains(c)) => piece.push(c),
                _ => pieces.push(String::new()),
            }
            depth = depth.max(0);
        }
        pieces.into_iter().filter(|piece| piece.trim().contains([' ', '*'])).collect()
    }))
}

/// The declaration of `name` as that of the type `__sl_type`, and whether all of its dimensions were numbers.
fn as_typedef(declaration: &str, name: &str) -> Option<(String, bool)> {
    let (head, dimensions) = declaration.split_at(declaration.find('[').unwrap_or(declaration.len()));
    let is_word = |c: char| c.is_alphanumeric() || c == '_' || c == '$';
    let (before, after) = head
        .trim_end_matches([')', ' '])
        .strip_suffix(name)
        .filter(|before| !before.ends_with(is_word))
        .map(|before| (before, &head[before.len() + name.len()..]))?;
    let (mut text, mut is_sized, mut depth) =
        (format!("typedef {}__sl_type{after}", before.replace("register ", "")), true, 0);
    for piece in dimensions.split_inclusive(['[', ']']) {
        depth += i32::from(piece.ends_with('[')) - i32::from(piece.ends_with(']'));
        if depth == 0 && piece.ends_with(']') {
            let mut words = piece
                .trim_end_matches(']')
                .split_whitespace()
                .filter(|word| !["static", "const", "volatile", "restrict", "__restrict"].contains(word));
            let length = words.next().and_then(|word| word.parse::<u64>().ok()).filter(|_| words.next().is_none());
            is_sized &= length.is_some();
            text += &format!("[{}]", length.unwrap_or(1));
        }
    }
    Some((text + ";", is_sized))
}

/// Whether the type is an array, its size, and its element's size, alignment and constness.
fn probe(settings: &Settings, source: &Path, typedef: &str, scratch: &Scratch) -> Outcome<Option<[u64; 5]>> {
    const QUESTIONS: [&str; 5] = [
        "!__builtin_types_compatible_p(__sl_type, __sl_element *)",
        "sizeof(__sl_type)",
        "sizeof(__sl_element)",
        "__alignof__(__sl_element)",
        "__builtin_types_compatible_p(const __sl_element *, __sl_element *)",
    ];
    let answers = QUESTIONS
        .iter()
        .zip(0..)
        .map(|(question, number)| format!("const long long __sl_answer{number} = {question};\n"));
    let text =
        format!("{typedef}\ntypedef __typeof__(**(__sl_type *)0) __sl_element;\n{}", answers.collect::<String>());
    // Through a link, since clang quotes an included name into its own input.
    let (folder, mut command) = (scratch.folder(&[("probe.c", &text)])?, clang::for_user_code(settings)?);
    let absolute = std::path::absolute(source).map_err(|error| Error::file(source, error))?;
    std::os::unix::fs::symlink(&absolute, folder.join("source.c")).map_err(Error::tool)?;
    command.arg("-iquote").arg(absolute.parent().unwrap_or(&folder)).arg("-include").arg(folder.join("source.c"));
    let finished = scratch.run(
        command.args(["-S", "-emit-llvm", "-o", "-"]).arg(folder.join("probe.c")),
        clang::COMPILE_TIME,
        None,
    )?;
    let ir = String::from_utf8_lossy(&finished.stdout);
    let answer = |line: &str| line.strip_prefix("@__sl_answer")?.split_once(" i64 ")?.1.split(',').next()?.parse().ok();
    Ok(ir.lines().filter_map(answer).collect::<Vec<u64>>().try_into().ok())
}
