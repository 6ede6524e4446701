//! The stages that use LLVM: from source files to a CDFG with profile counts.

use crate::cli::{DesignArgs, Inline, Stage};
use crate::error::{Error, Outcome};
use crate::kernel::extents::extents;
use crate::kernel::record::{Recording, record};
use crate::legup::old_ir;
use crate::process::Scratch;
use crate::settings::Settings;
use crate::terminal::{say, warn};
use crate::{clang, inputs, native, outputs};
use cdfg::Program;
use inkwell::context::Context;
use inkwell::module::Module;
use profiler::Profile;
use std::path::{Path, PathBuf};

/// Far above any kernel that fits a device.
const MOST_INSTRUCTIONS: usize = 2_000_000;

pub struct Front {
    pub program: Program,
    pub profile: Profile,
    pub test: Test,
    pub llvm_text: Option<String>,
}

/// What a circuit is compared with.
pub enum Test {
    /// The untouched program, as bitcode.
    Program(Vec<u8>),
    Calls(Recording),
    /// A kernel without a `main`.
    Missing,
}

impl Test {
    pub fn runs(&self) -> Vec<cdfg::Arguments> {
        match self {
            Test::Program(_) => vec![Default::default()],
            Test::Calls(recording) => recording.calls.iter().map(|call| call.arguments.clone()).collect(),
            Test::Missing => Vec::new(),
        }
    }
}

fn bitcode(module: &Module<'_>, scratch: &Scratch) -> Outcome<Vec<u8>> {
    let path = scratch.path("module.bc");
    module.write_bitcode_to_path(&path);
    crate::process::read(&path)
}

type PragmaLine = (cdfg::Place, String);

/// The user's files as one module, the library's bitcode, and the pragmas that clang does not know.
pub fn link<'c>(
    settings: &Settings,
    context: &'c Context,
    scratch: &Scratch,
) -> Outcome<(Module<'c>, PathBuf, Vec<PragmaLine>)> {
    let mut pragma_lines = settings.config.pragmas(&settings.sources);
    let compile = |source: &PathBuf| match inputs::has_extension(source, "c") {
        true => clang::compile(settings, source, &mut pragma_lines, scratch),
        false if inputs::has_extension(source, "llvm") => {
            scratch.write("source.ll", old_ir::upgrade(&inputs::read_text(source)?))
        }
        false => Ok(source.clone()),
    };
    let (parts, library) = std::thread::scope(|scope| {
        let library = scope.spawn(|| clang::compile_library(settings, scratch));
        (settings.sources.iter().map(compile).collect::<Outcome<Vec<PathBuf>>>(), library.join())
    });
    let (parts, library) = (parts?, library.unwrap_or_else(|_| Err(Error::tool("clang failed")))?);
    let shown: Vec<String> = settings.sources.iter().map(|source| source.display().to_string()).collect();
    let files: Vec<(&Path, &str)> =
        parts.iter().zip(&shown).map(|(part, shown)| (part.as_path(), shown.as_str())).collect();

    let module = frontend::link(context, &files, &library, !settings.is_kernel())?;
    let size: usize = module
        .get_functions()
        .flat_map(|function| function.get_basic_blocks())
        .map(|block| block.get_instructions().count())
        .sum();
    if size > MOST_INSTRUCTIONS {
        return Err(Error::file(
            &settings.sources[0],
            format!("the program has {size} operations; the limit is {MOST_INSTRUCTIONS}"),
        ));
    }
    Ok((module, library, pragma_lines))
}

pub fn compile(settings: &Settings, scratch: &Scratch) -> Outcome<Front> {
    let context = Context::create();
    let (module, library, pragma_lines) = link(settings, &context, scratch)?;
    let native = frontend::reference(&context, &module, &library)?;
    let isolate =
        || Outcome::Ok(frontend::isolate(&module, &settings.args.top, &extents(settings, &module, scratch)?)?);
    let isolated = settings.is_kernel().then(isolate).transpose()?;
    let (mut pragmas, kernel) =
        (frontend::Pragmas::new(&module, &pragma_lines), isolated.as_ref().map(|isolated| isolated.kernel.clone()));
    if let Some(inline @ (Inline::Never | Inline::Always)) = settings.args.inline {
        frontend::mark_inlining(&module, inline == Inline::Always);
    }
    let texts = frontend::optimise(&context, &module, &library)?;
    // What cannot become hardware is refused before anything runs.
    let uncounted =
        Program { kernel: kernel.clone(), ..frontend::lower(&module, texts.clone(), &Default::default(), &pragmas)? };
    let is_exclusive = transform::check_arguments(&uncounted)?;
    let test = match &isolated {
        None => Test::Program(bitcode(&native, scratch)?),
        Some(isolated) if frontend::record_calls(&native, isolated)? => {
            Test::Calls(record(settings, &isolated.kernel, &is_exclusive, &bitcode(&native, scratch)?, scratch)?)
        }
        Some(_) => Test::Missing,
    };
    let profile = profile(settings, &module, kernel.as_ref(), &test, scratch)?;
    let blocks = |function: &profiler::FunctionCounts| {
        function.blocks.iter().map(|block| (block.count, block.edges.clone())).collect()
    };
    let counts = profile.functions.iter().map(|function| (function.name.clone(), blocks(function))).collect();
    let llvm_text =
        settings.args.emit.contains(&Stage::Llvm).then(|| module.print_to_string().to_string_lossy().into_owned());
    let mut program = Program { kernel, ..frontend::lower(&module, texts, &counts, &pragmas)? };
    if matches!(test, Test::Missing) && settings.args.profile.is_empty() {
        warn(format_args!("the program has no `main` to test `{}`, so the profile is a guess", settings.args.top));
        transform::guess_counts(&mut program);
    }
    pragmas.partition(&mut program);
    pragmas.warnings.iter().chain(isolated.iter().flat_map(|isolated| &isolated.warning)).for_each(warn);
    Ok(Front { program, profile, test, llvm_text })
}

fn profile(
    settings: &Settings,
    module: &Module<'_>,
    kernel: Option<&cdfg::Kernel>,
    test: &Test,
    scratch: &Scratch,
) -> Outcome<Profile> {
    let mut profile = Profile::of(module);
    for path in &settings.args.profile {
        let stored = Profile::parse(&inputs::read_text(path)?).map_err(|error| Error::at_line(path, error))?;
        let stale = |reason: String| {
            Error::file(
                path,
                format!("this profile does not fit the program: {reason}\n  help: run `slackline profile` again"),
            )
        };
        profile.merge(&stored).map_err(stale)?;
    }
    if settings.args.profile.is_empty() && !matches!(test, Test::Missing) {
        let calls = if let Test::Calls(recording) = test { Some(&recording.calls[..]) } else { None };
        let counting = module.clone();
        profiler::instrument(&counting)
            .map_err(|error| Error::tool(format!("LLVM could not add counters: {error}")))?;
        counting.strip_debug_info();
        profile.record(&native::count(settings, &bitcode(&counting, scratch)?, kernel.zip(calls), scratch)?);
    }
    Ok(profile)
}

pub fn profile_command(args: &DesignArgs, scratch: &Scratch) -> Outcome<()> {
    let settings = Settings::new(args, scratch)?;
    let profile = compile(&settings, scratch)?.profile;
    outputs::write_all(&settings.folder, &[("profile.json", profile.to_json().as_bytes())])?;
    outputs::print(profile.table().as_bytes());
    say(format_args!("wrote {}", settings.folder.join("profile.json").display()));
    Ok(())
}
