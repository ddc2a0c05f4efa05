//! Cache behaviour, from cachegrind.
//!
//! The subject and its input go to files, and this program runs twice under cachegrind to replay
//! them: once only loading, once also scanning. The difference is the scan alone.

use super::{Automaton, Layout};
use crate::race::{Engine, Mfa, Sink};
use crate::report::name_of;
use crate::traffic::Corpus;
use anyhow::{Context, Result, ensure};
use libmfa::Database;
use std::fs;
use std::path::Path;
use std::process::Command;
use tempfile::TempDir;

/// Data reads and first-level read misses, for each byte scanned.
#[derive(Clone, Copy, Debug)]
pub struct CacheUse {
    pub reads: f64,
    pub misses: f64,
}

/// The paper's cache: direct-mapped, with lines of 64 bytes.
#[derive(Clone, Copy, Debug)]
pub struct Cache<'p> {
    pub kilobytes: usize,
    /// The `mfa-workload` command.
    pub program: &'p Path,
}

pub struct Recording {
    folder: TempDir,
    bytes: usize,
}

impl Recording {
    pub fn new(automaton: &Automaton, database: &Database, corpus: &Corpus) -> Result<Self> {
        let folder = tempfile::tempdir()?;
        let words: Vec<u8> = automaton.to_words().into_iter().flat_map(u32::to_le_bytes).collect();
        let mut records = Vec::new();
        corpus.write_records(&mut records)?;
        for (name, bytes) in
            [("automaton", &*words), ("database", database.as_bytes()), ("input", &records)]
        {
            fs::write(folder.path().join(name), bytes)?;
        }
        Ok(Self { folder, bytes: corpus.bytes().len() })
    }

    /// Measures a layout, or libmfa for `None`.
    pub fn measure(&self, layout: Option<Layout>, cache: Cache) -> Result<CacheUse> {
        let (before, after) = (self.count(layout, cache, 0)?, self.count(layout, cache, 1)?);
        let per_byte =
            |event: usize| after[event].saturating_sub(before[event]) as f64 / self.bytes as f64;
        Ok(CacheUse { reads: per_byte(0), misses: per_byte(1) })
    }

    fn count(&self, layout: Option<Layout>, cache: Cache, scans: usize) -> Result<[u64; 2]> {
        let output = Command::new("valgrind")
            .current_dir(self.folder.path())
            .args(["--tool=cachegrind", "--cache-sim=yes", "--cachegrind-out-file=counts"])
            .arg(format!("--D1={},1,64", cache.kilobytes * 1024))
            .arg(cache.program)
            .args(["replay", ".", &scans.to_string()])
            .args(layout.map(name_of))
            .output()
            .context("cannot run valgrind, which measures cache behaviour")?;
        ensure!(
            output.status.success(),
            "cachegrind failed:\n{}",
            String::from_utf8_lossy(&output.stderr)
        );
        let counts = fs::read_to_string(self.folder.path().join("counts"))?;
        let line = |key| {
            counts.lines().find_map(|line| line.strip_prefix(key)).unwrap_or("").split_whitespace()
        };
        let total = |event| {
            let found = line("events:").zip(line("summary:")).find(|pair| pair.0 == event);
            found.and_then(|pair| pair.1.parse().ok()).context("cachegrind gave no cache counts")
        };
        Ok([total("Dr")?, total("D1mr")?])
    }
}

/// What runs under cachegrind.
pub fn replay(folder: &Path, scans: usize, layout: Option<Layout>) -> Result<()> {
    let corpus = Corpus::from_records(&fs::read(folder.join("input"))?)?;
    let engine: Box<dyn Engine> = match layout {
        None => Box::new(Mfa(Database::from_bytes(&fs::read(folder.join("database"))?)?)),
        Some(layout) => {
            let bytes = fs::read(folder.join("automaton"))?;
            let words: Vec<_> =
                bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)).collect();
            layout.encode(&Automaton::from_words(&words)?)?
        }
    };
    let mut scanner = engine.scanner(&corpus)?;
    (0..scans).try_for_each(|_| scanner(&mut Sink::default()))
}
