//! What the commands share: reading rules and input, and leaving with the right status.

use crate::race::Hyperscan;
use crate::rules::Rule;
use crate::traffic::Corpus;
use anyhow::{Context, Result, ensure};
use std::fmt::Display;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

/// Status 0, also when the reader has closed the pipe; or the error and status 1.
pub fn exit(outcome: Result<()>) -> ExitCode {
    match outcome {
        Err(error)
            if error.downcast_ref().map(io::Error::kind) != Some(io::ErrorKind::BrokenPipe) =>
        {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}

/// `println!` without its panic on a closed pipe.
pub fn print(text: impl Display) -> Result<()> {
    Ok(writeln!(io::stdout(), "{text}")?)
}

pub fn read(path: &Path) -> Result<Vec<u8>> {
    std::fs::read(path).with_context(|| format!("cannot read {path:?}"))
}

pub fn read_rules(path: &Path) -> Result<Vec<Rule>> {
    let rules = mfa_cli::rules::read_patterns(&path.to_string_lossy(), &read(path)?, None)?;
    ensure!(!rules.is_empty(), "{path:?} holds no rules");
    Ok(rules)
}

/// A file named `*.flows` holds flow records, a capture holds its flows, and any other is one flow.
pub fn read_input(paths: &[PathBuf]) -> Result<Corpus> {
    let mut corpus = Corpus::default();
    for path in paths {
        let bytes = read(path)?;
        let flows = if path.extension().is_some_and(|extension| extension == "flows") {
            Corpus::from_records(&bytes)
        } else if mfa_cli::capture::is_capture(&bytes) {
            Corpus::from_capture(&bytes)
        } else {
            Ok(Corpus::of([bytes]))
        };
        corpus.append(&flows.with_context(|| format!("in {path:?}"))?);
    }
    ensure!(!corpus.bytes().is_empty(), "the input is empty");
    Ok(corpus)
}

#[derive(clap::Args)]
pub struct HyperscanOption {
    /// Hyperscan's or Vectorscan's shared library [default: the installed libhs.so.5]
    #[arg(long, env = "MFA_HYPERSCAN", value_name = "PATH")]
    pub hyperscan: Option<PathBuf>,
}

impl HyperscanOption {
    /// A library that was named must load. Otherwise its absence is only noted.
    pub fn load(&self) -> Result<Option<Hyperscan>> {
        match Hyperscan::load(self.hyperscan.as_deref()) {
            Err(_) if self.hyperscan.is_none() => {
                eprintln!("Hyperscan is not installed; --hyperscan names a copy of its library");
                Ok(None)
            }
            loaded => loaded.map(Some),
        }
    }
}

/// Parses a number that lies in `0..=MOST`.
pub fn up_to<const MOST: u32>(text: &str) -> Result<f64> {
    let value = text.parse()?;
    ensure!((0.0..=f64::from(MOST)).contains(&value), "it must be from 0 to {MOST}");
    Ok(value)
}

/// Parses a whole number above 0.
pub fn positive(text: &str) -> Result<usize> {
    let value: u32 = text.parse()?;
    ensure!(value > 0, "it must be at least 1");
    Ok(value as usize)
}
