//! The stages that use LLVM: from source files to a CDFG with profile counts.

use crate::cli::{DesignArgs, Stage};
use crate::error::{Error, Outcome, say, warn};
use crate::process::Scratch;
use crate::settings::Settings;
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
    /// The untouched program, as bitcode.
    pub reference: Vec<u8>,
    pub llvm_text: Option<String>,
}

fn bitcode(module: &Module<'_>, scratch: &Scratch) -> Outcome<Vec<u8>> {
    let path = scratch.path("module.bc");
    module.write_bitcode_to_path(&path);
    crate::process::read(&path)
}

pub fn compile(settings: &Settings, scratch: &Scratch) -> Outcome<Front> {
    let mut pragma_lines = settings.config.pragmas(&settings.sources);
    let compile = |source: &PathBuf| match inputs::has_extension(source, "c") {
        true => clang::compile(settings, source, &mut pragma_lines, scratch),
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

    let context = Context::create();
    let module = frontend::link(&context, &files, &library)?;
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
    let reference = bitcode(&frontend::reference(&context, &module, &library)?, scratch)?;
    let mut pragmas = frontend::Pragmas::new(&module, &pragma_lines);
    let texts = frontend::optimise(&context, &module, &library)?;
    // What cannot become hardware is refused before anything runs.
    frontend::lower(&module, texts.clone(), &Default::default(), &pragmas)?;
    let profile = profile(settings, &module, scratch)?;
    let blocks = |function: &profiler::FunctionCounts| {
        function.blocks.iter().map(|block| (block.count, block.edges.clone())).collect()
    };
    let counts = profile.functions.iter().map(|function| (function.name.clone(), blocks(function))).collect();
    let llvm_text =
        settings.args.emit.contains(&Stage::Llvm).then(|| module.print_to_string().to_string_lossy().into_owned());
    let mut program = frontend::lower(&module, texts, &counts, &pragmas)?;
    pragmas.partition(&mut program);
    pragmas.warnings.iter().for_each(warn);
    Ok(Front { program, profile, reference, llvm_text })
}

fn profile(settings: &Settings, module: &Module<'_>, scratch: &Scratch) -> Outcome<Profile> {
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
    if settings.args.profile.is_empty() {
        let counting = module.clone();
        profiler::instrument(&counting)
            .map_err(|error| Error::tool(format!("LLVM could not add counters: {error}")))?;
        counting.strip_debug_info();
        profile.record(&native::count(settings, &bitcode(&counting, scratch)?, scratch)?);
    }
    Ok(profile)
}

pub fn profile_command(args: &DesignArgs, scratch: &Scratch) -> Outcome<()> {
    let settings = Settings::new(args, scratch)?;
    let profile = compile(&settings, scratch)?.profile;
    outputs::write_all(&settings.folder, &[("profile.json".into(), profile.to_json().as_bytes())])?;
    outputs::print(profile.table().as_bytes());
    say(format_args!("wrote {}", settings.folder.join("profile.json").display()));
    Ok(())
}
