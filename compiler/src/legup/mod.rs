//! LegUp's projects: their Makefiles, and the `Makefile.common` that they include.

pub mod config;

use crate::error::{Error, Outcome};
use crate::terminal::say;
use crate::{inputs, outputs};
use std::path::{Path, PathBuf};

const COMMON: &str = include_str!("../../../quartus-scripts/Makefile.common");

pub struct Project {
    pub sources: Vec<PathBuf>,
    pub config: Option<PathBuf>,
}

/// What a folder's LegUp Makefile names. Only plain assignments are read; `make` itself follows all.
pub fn project(folder: &Path) -> Option<Project> {
    let text = inputs::read_text(&folder.join("Makefile")).ok().filter(|text| text.contains("Makefile.common"))?;
    let value = |name: &str| {
        let assigned = text.lines().filter_map(|line| {
            line.trim().strip_prefix(name)?.trim_start_matches([' ', '\t', ':', '?']).strip_prefix('=')
        });
        assigned.filter_map(|value| value.split('#').next()).next_back().map(str::trim)
    };
    let name = value("NAME")?;
    let sources = value("SRCS").unwrap_or("$(NAME).c").replace("$(NAME)", name);
    let config = value("LOCAL_CONFIG")
        .and_then(|flags| flags.split_whitespace().find_map(|flag| flag.strip_prefix("-legup-config=")));
    let sources: Vec<PathBuf> = sources.split_whitespace().map(|file| folder.join(file)).collect();
    (!sources.is_empty() && sources.iter().all(|file| file.is_file()))
        .then(|| Project { sources, config: config.map(|file| folder.join(file)).filter(|file| file.is_file()) })
}

pub fn init(folder: &Path, force: bool) -> Outcome<()> {
    let path = folder.join("Makefile.common");
    if !force && path.symlink_metadata().is_ok() && std::fs::read(&path).ok().as_deref() != Some(COMMON.as_bytes()) {
        return Err(Error::file(&path, "the file exists\n  help: pass --force to replace it, or name another folder"));
    }
    outputs::write_all(folder, &[("Makefile.common", COMMON.as_bytes())])?;
    say(format_args!("wrote {}; point each project's LEVEL at its folder", path.display()));
    Ok(())
}
