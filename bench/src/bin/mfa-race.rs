//! Races libmfa against other engines, on the user's rules and input or on generated ones.

use anyhow::{Result, ensure};
use clap::{Parser, ValueEnum};
use libmfa::{Mode, Simd};
use mfa_bench::command::{self, HyperscanOption, positive, print, up_to};
use mfa_bench::debian::{DebianRace, DebianSet, Packages};
use mfa_bench::race::measures::{Field, filter_table};
use mfa_bench::race::{Hyperscan, Pcre2, Peer};
use mfa_bench::report::{count, name_of, size};
use mfa_bench::rules::{self, Preset, Rule};
use mfa_bench::traffic::{self, Corpus, SEGMENT};
use std::path::PathBuf;

/// Races libmfa against other engines, and fails if their matches differ.
#[derive(Parser)]
#[command(name = "mfa-race", version)]
struct Options {
    #[arg(value_enum, default_value = "speed")]
    measure: Measure,
    /// A rule file, in any format that mfa reads [default: generated rules]
    #[arg(short, long, value_name = "FILE")]
    rules: Option<PathBuf>,
    /// Files to scan: captures, flow records (*.flows), or else one flow each [default: generated text]
    #[arg(short, long, value_name = "FILE", num_args = 1..)]
    input: Vec<PathBuf>,
    /// Scan each packet by itself, not each flow as a stream
    #[arg(long)]
    block: bool,
    /// Cut the input into packets of at most this size [default: as given; 1460 if generated]
    #[arg(long, value_name = "BYTES", value_parser = positive)]
    packet: Option<usize>,
    /// Whom to race [default: for speed, all but pcre2; for backrefs, pcre2; else hyperscan]
    #[arg(long, value_enum, value_delimiter = ',')]
    peers: Vec<PeerName>,
    #[command(flatten)]
    hyperscan: HyperscanOption,
    /// PCRE2's shared library [default: the installed libpcre2-8.so.0]
    #[arg(long, env = "MFA_PCRE2", value_name = "PATH")]
    pcre2: Option<PathBuf>,
    /// Scanning time for each engine and figure
    #[arg(long, default_value = "1", value_parser = up_to::<3600>)]
    seconds: f64,
    /// For threads: the most to try
    #[arg(long, default_value = "2", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: u16,
    /// For filter: files to train on [default: the input's earlier flows, which are then not scanned]
    #[arg(long, value_name = "FILE", num_args = 1..)]
    train: Vec<PathBuf>,
    /// For debian: the rule sets to race [default: all]
    #[arg(long, value_enum, value_delimiter = ',')]
    sets: Vec<DebianSet>,
    /// For debian: a folder that keeps the packages for later runs [default: a temporary one]
    #[arg(long, value_name = "FOLDER")]
    packages: Option<PathBuf>,
    /// The model of generated rules [default: exact for speed, dotstar03 for the rest]
    #[arg(long, value_enum, conflicts_with = "rules")]
    preset: Option<Preset>,
    /// How many rules to generate
    #[arg(long, default_value = "300", value_parser = positive, conflicts_with = "rules")]
    count: usize,
    /// How much input to generate
    #[arg(long, default_value = "4000000", value_parser = positive, conflicts_with = "input")]
    bytes: usize,
    #[arg(long, default_value = "1")]
    seed: u64,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Measure {
    /// Speed, compile time and size
    Speed,
    /// Each engine's slowest input among near misses and repeated bytes and prefixes
    Cliffs,
    /// Threads sharing one database
    Threads,
    /// What REF, theta-REF and dynamic-REF are each worth
    Filter,
    /// Tiny calls, and opening and closing streams, against the number of rules
    Calls,
    /// Back-references and lookaround in one stream database, against PCRE2 on each packet
    Backrefs,
    /// Real rule sets and Hyperscan, fetched from Debian's packages with apt
    Debian,
}

#[derive(Clone, Copy, ValueEnum)]
enum PeerName {
    Hyperscan,
    AhoCorasick,
    RegexSet,
    Pcre2,
}

impl Options {
    fn rules(&self) -> Result<Vec<Rule>> {
        Ok(match (&self.rules, self.preset, self.measure) {
            (Some(path), ..) => command::read_rules(path)?,
            (_, Some(preset), _) => preset.generate(self.count, self.seed),
            (.., Measure::Speed) => Preset::Exact.generate(self.count, self.seed),
            (.., Measure::Backrefs) => rules::beyond_automata(self.count, self.seed),
            _ => Preset::Dotstar03.generate(self.count, self.seed),
        })
    }

    fn read(&self, paths: &[PathBuf]) -> Result<Corpus> {
        Ok(command::read_input(paths)?.cut(self.packet.unwrap_or(usize::MAX)))
    }

    fn peers(&self) -> Result<Vec<(String, Peer)>> {
        let names = match self.measure {
            Measure::Filter => &[][..],
            _ if !self.peers.is_empty() => &self.peers,
            Measure::Speed => &[PeerName::Hyperscan, PeerName::AhoCorasick, PeerName::RegexSet],
            Measure::Backrefs => &[PeerName::Pcre2],
            _ => &[PeerName::Hyperscan],
        };
        let mut peers = Vec::new();
        for &name in names {
            let peer = match name {
                PeerName::Hyperscan => self.hyperscan.load()?.map(Peer::Hyperscan),
                PeerName::AhoCorasick => Some(Peer::AhoCorasick),
                PeerName::RegexSet => Some(Peer::RegexSet),
                PeerName::Pcre2 => Some(Peer::Pcre2(Pcre2::load(self.pcre2.as_deref())?)),
            };
            ensure!(
                peer.is_some() || self.peers.is_empty(),
                "--peers names an engine that is missing"
            );
            peers.extend(peer.map(|peer| (name_of(name), peer)));
        }
        Ok(peers)
    }

    fn race_debians_sets(&self) -> Result<()> {
        ensure!(
            self.rules.is_none()
                && self.preset.is_none()
                && self.input.is_empty()
                && self.peers.is_empty(),
            "debian brings its own rules, input and peer, so it takes no --rules, --preset, --input or --peers"
        );
        let temporary = tempfile::tempdir()?;
        let packages = &Packages::new(self.packages.as_deref().unwrap_or(temporary.path()))?;
        // Not the installed libhs.so.5, which may be Vectorscan or libmfa's own stand-in.
        let library = self.hyperscan.hyperscan.clone().map_or_else(|| packages.hyperscan(), Ok)?;
        let hyperscan = Hyperscan::load(Some(&library))?;
        let sets = if self.sets.is_empty() { DebianSet::value_variants() } else { &self.sets };
        let Self { bytes, seconds, seed, .. } = *self;
        let report = DebianRace { packages, hyperscan, bytes, seconds, seed }.run(sets)?;
        print(format_args!(
            "libmfa {} on its {} path, and Hyperscan {}; {} of input for each set\n\n{report}",
            libmfa::VERSION,
            Simd::detect().name(),
            hyperscan.release(),
            size(bytes),
        ))
    }

    fn run(&self) -> Result<()> {
        if self.measure == Measure::Debian {
            return self.race_debians_sets();
        }
        let (rules, peers, packet) = (self.rules()?, self.peers()?, self.packet.unwrap_or(SEGMENT));
        let corpus = match self.input.is_empty() {
            true => traffic::text(&rules, self.bytes, self.seed)?.cut(packet),
            false => self.read(&self.input)?,
        };
        let mode = if self.block { Mode::Block } else { Mode::Stream };
        let field = Field { rules: &rules, mode, peers: &peers, seconds: self.seconds };
        print(format_args!(
            "{} rules; {} in {} packets of {} flows; {} path\n",
            count(rules.len()),
            size(corpus.bytes().len()),
            count(corpus.packets().len()),
            count(corpus.flows()),
            Simd::detect().name(),
        ))?;
        print(match self.measure {
            Measure::Speed => field.speed(&corpus)?,
            Measure::Cliffs => field.cliffs(&corpus, packet, self.seed)?,
            Measure::Threads => field.threads(&corpus, self.threads.into())?,
            Measure::Calls => field.calls(&corpus)?,
            Measure::Backrefs => field.per_packet(&corpus)?,
            Measure::Debian => unreachable!("it has returned above"),
            Measure::Filter => {
                let [training, test] = match self.train.is_empty() {
                    true => corpus.halves(),
                    false => [self.read(&self.train)?, corpus],
                };
                filter_table(&field.filters(&training, &test)?)
            }
        })
    }
}

fn main() -> std::process::ExitCode {
    command::exit(Options::parse().run())
}
