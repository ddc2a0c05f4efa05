//! `mfa compile`. The output appears whole or not at all, so a scan that starts meanwhile, or
//! after a crash, finds the old database or the new one.

use super::load::Rules;
use crate::capture::{self, Limits, Piece, Sink, Stop};
use crate::input::{self, each_chunk};
use crate::saved;
use crate::terminal::{self, reason};
use crate::text::{self, counted};
use anyhow::{Result, anyhow, ensure};
use indicatif::{HumanBytes, ProgressBar};
use libmfa::{Compiler, Mode, Profile};
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

const TRAINING_LIMITS: Limits = Limits { directions: 1 << 16, waiting_bytes: 64 << 20 };

#[derive(clap::Args)]
pub struct CompileArguments {
    /// Where to write the database
    #[arg(short, long, value_name = "DB")]
    output: PathBuf,
    /// Tune for input like this file, folder or capture; changes speed, never hits
    #[arg(long, value_name = "SAMPLE")]
    train: Vec<PathBuf>,
    #[command(flatten)]
    rules: Rules,
}

pub fn run(CompileArguments { output, train, rules }: CompileArguments) -> Result<ExitCode> {
    let name = text::path(&output);
    let is_output = |path: &PathBuf| same_file::is_same_file(path, &output).unwrap_or(false);
    let sources: Vec<PathBuf> = rules.path.iter().chain(&train).cloned().collect();
    let overwrites = sources.iter().any(is_output);
    ensure!(!overwrites, "{name}: the database would replace a file that it is made from");

    let loaded = rules.options.read(rules.path.as_deref())?;
    let profile = (!train.is_empty()).then(|| profile(&train)).transpose()?;
    let compiler = profile.iter().fold(Compiler::new(Mode::Stream), Compiler::profile);
    let (database, mut catalog) = rules.options.build(loaded, &compiler, Compiler::compile)?;
    rules.options.bind_variables(&mut catalog)?;
    let file = saved::pack(&catalog, database.as_bytes());
    write_atomically(&output, &file).map_err(|error| anyhow!("{name}: {}", reason(&error)))?;
    let (count, size) = (counted(catalog.rules.len(), "rule"), HumanBytes(file.len() as u64));
    terminal::tell(format_args!("wrote {count} to {name} ({size})"));
    Ok(ExitCode::SUCCESS)
}

struct Trainer(Profile);

impl Sink for Trainer {
    fn data(&mut self, _: Piece, bytes: &[u8]) {
        self.0.train(bytes);
    }

    fn end(&mut self, _: u64) {}
}

/// Counts grams in what a scan of `samples` would see: of a capture, its payload.
fn profile(samples: &[PathBuf]) -> Result<Profile> {
    let mut trainer = Trainer(Profile::new());
    for sample in input::list(samples, false) {
        let trained = sample.open(&ProgressBar::hidden()).and_then(|opened| {
            if !opened.is_capture {
                return each_chunk(opened.reader, |chunk| trainer.0.train(chunk));
            }
            match capture::read(opened.reader, TRAINING_LIMITS, &mut trainer).stop {
                Some(Stop::Unreadable(cause)) => Err(io::Error::other(cause)),
                Some(Stop::Damaged) => Err(io::Error::other("the capture is damaged")),
                Some(Stop::CutShort) | None => Ok(()),
            }
        });
        trained.map_err(|error| anyhow!("{}: {}", sample.name(), reason(&error)))?;
    }
    Ok(trainer.0)
}

fn write_atomically(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let old = path.metadata().ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        // A device or a pipe is to be written to, not replaced.
        return fs::write(path, bytes);
    }
    let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    let create = |path: &Path| fs::File::create_new(path);
    let mut file = tempfile::Builder::new().make_in(path.parent().unwrap_or(&path), create)?;
    if let Some(old) = old {
        file.as_file().set_permissions(old.permissions())?;
    }
    file.as_file_mut().write_all(bytes)?;
    file.as_file().sync_all()?;
    file.persist(&path)?;
    Ok(())
}
