//! The workload kit: describes rule sets, generates rules and traffic, and compares layouts.

use anyhow::{Context, Result, anyhow, ensure};
use clap::{Args, Parser, ValueEnum};
use mfa_bench::command::{self, HyperscanOption, positive, print, up_to};
use mfa_bench::evaluation::{Evaluation, heap};
use mfa_bench::layouts::{self, Cache, Comparison, Kind, Layout};
use mfa_bench::nfa::Nfa;
use mfa_bench::picture;
use mfa_bench::report::{count, figure, size};
use mfa_bench::rules::{Feature, Lengths, Model, Preset, Statistics, Words};
use mfa_bench::traffic::{self, SEGMENT, Walk};
use std::fs;
use std::io::{self, IsTerminal, Write};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

#[global_allocator]
static ALLOCATOR: heap::Counting = heap::Counting;

/// Describes rule sets, and generates rules and traffic with which to size a deployment.
/// The same arguments and seed give the same output.
#[derive(Parser)]
#[command(name = "mfa-workload", version)]
enum Command {
    /// Print a rule set's length and feature statistics
    Profile { rules: PathBuf },
    /// Generate a rule set
    Rules(RulesOptions),
    /// Generate traffic that goes deep into a rule set without matching it
    Traffic(TrafficOptions),
    /// Compare memory layouts of a rule set's automaton with libmfa
    Layouts(LayoutsOptions),
    /// Measure the papers' claims, and write evaluation.md and plots/ in a folder
    Evaluate {
        folder: PathBuf,
        #[command(flatten)]
        hyperscan: HyperscanOption,
        /// Leave out cache behaviour, which needs valgrind
        #[arg(long)]
        no_cache: bool,
        /// Run every step on tiny sets, to check the set-up
        #[arg(long)]
        quick: bool,
    },
    /// Draw speed against Hyperscan as SVG, from a CSV file with the columns suite,workload,ratio
    Picture {
        ratios: PathBuf,
        /// [default: standard output]
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
    },
    /// What `layouts --cache` runs under cachegrind
    #[command(hide = true)]
    Replay { folder: PathBuf, scans: usize, layout: Option<Layout> },
}

#[derive(Args)]
struct RulesOptions {
    /// The model to start from
    #[arg(long, value_enum, default_value = "exact")]
    preset: Preset,
    /// Start from this rule file's profile and sub-patterns instead
    #[arg(long, value_name = "FILE", conflicts_with = "preset")]
    like: Option<PathBuf>,
    /// How many rules
    #[arg(long, value_parser = positive)]
    count: Option<usize>,
    /// Rule lengths, drawn uniformly
    #[arg(long, value_name = "MIN..MAX", value_parser = range)]
    length: Option<RangeInclusive<usize>>,
    /// Mean occurrences in a rule of a feature that `profile` lists, such as dot-star=0.3
    #[arg(long, value_name = "NAME=MEAN", value_parser = frequency, value_delimiter = ',')]
    feature: Vec<(Feature, f64)>,
    /// Take exact strings from this file, one a line
    #[arg(long, value_name = "FILE")]
    words: Option<PathBuf>,
    /// Make exact strings of random letters and digits, of these lengths
    #[arg(long, value_name = "MIN..MAX", value_parser = range, conflicts_with = "words")]
    random_words: Option<RangeInclusive<usize>>,
    #[arg(long, default_value = "1")]
    seed: u64,
    /// [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

#[derive(Args)]
struct WalkOptions {
    /// The probability p_M that a byte steps deeper; 0 gives random bytes
    #[arg(long, default_value = "0.35", value_parser = up_to::<1>)]
    pm: f64,
    /// Bytes in all
    #[arg(long, default_value = "1000000", value_parser = positive)]
    bytes: usize,
    /// Stream lengths, drawn uniformly
    #[arg(long, value_name = "MIN..MAX", default_value = "5000..1000000", value_parser = range)]
    stream_length: RangeInclusive<usize>,
    /// Do not step to a state chosen within this many steps
    #[arg(long, value_name = "STEPS", default_value = "0")]
    history: usize,
    /// Let matches complete
    #[arg(long)]
    allow_matches: bool,
    #[arg(long, default_value = "1")]
    seed: u64,
}

#[derive(Args)]
struct TrafficOptions {
    rules: PathBuf,
    #[command(flatten)]
    walk: WalkOptions,
    #[arg(long, value_enum, default_value = "flows")]
    format: Format,
    /// The most bytes in a packet (for pcap, 1460 at most)
    #[arg(long, value_name = "BYTES", default_value_t = SEGMENT, value_parser = positive)]
    packet: usize,
    /// A file, or for raw a folder [default: standard output]
    #[arg(short, long, value_name = "PATH", required_if_eq("format", "raw"))]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    /// Flow records, which mfa-race reads from a file named *.flows
    Flows,
    /// A file for each stream
    Raw,
    /// A capture, with a TCP connection for each stream
    Pcap,
}

#[derive(Args)]
struct LayoutsOptions {
    rules: PathBuf,
    /// Files to scan, each packet as a block [default: generated traffic]
    #[arg(short, long, value_name = "FILE", num_args = 1.., conflicts_with = "WalkOptions")]
    input: Vec<PathBuf>,
    #[command(flatten)]
    walk: WalkOptions,
    #[arg(long, value_enum, default_value = "nfa")]
    automaton: Kind,
    /// Also count reads and misses with cachegrind, in a direct-mapped cache of this size
    #[arg(long, value_name = "KB", value_parser = positive)]
    cache: Option<usize>,
    /// Scanning time for each layout
    #[arg(long, default_value = "1", value_parser = up_to::<3600>)]
    seconds: f64,
}

fn range(text: &str) -> Result<RangeInclusive<usize>> {
    let (min, max) = text.split_once("..").unwrap_or((text, text));
    let range = positive(min)?..=positive(max)?;
    ensure!(!range.is_empty(), "MIN must not be above MAX");
    Ok(range)
}

fn frequency(text: &str) -> Result<(Feature, f64)> {
    let (name, mean) = text.split_once('=').context("expected NAME=MEAN")?;
    let feature =
        Feature::from_str(name, true).map_err(|_| anyhow!("`profile` lists no such feature"))?;
    Ok((feature, up_to::<1000>(mean)?))
}

fn write(path: Option<&Path>, bytes: &[u8]) -> Result<()> {
    match path {
        Some(path) => fs::write(path, bytes).with_context(|| format!("cannot write {path:?}")),
        None => Ok(io::stdout().write_all(bytes)?),
    }
}

impl RulesOptions {
    fn run(self) -> Result<()> {
        let mut model = match &self.like {
            Some(path) => Model::like(&Statistics::of(&command::read_rules(path)?)?),
            None => self.preset.model(),
        };
        model.count = self.count.unwrap_or(model.count);
        ensure!(
            model.count <= libmfa::limits::PATTERNS,
            "a database holds at most {} rules",
            libmfa::limits::PATTERNS
        );
        model.lengths = self.length.map_or(model.lengths, Lengths::uniform);
        model.frequencies.extend(self.feature);
        if let Some(lengths) = self.random_words {
            model.words = Words::Random(Lengths::uniform(lengths));
        }
        if let Some(path) = &self.words {
            let file = command::read(path)?;
            let lines = file
                .strip_prefix("\u{feff}".as_bytes())
                .unwrap_or(&file)
                .split(|byte| b"\r\n".contains(byte));
            let words: Vec<_> = lines.filter(|line| !line.is_empty()).map(<[u8]>::to_vec).collect();
            ensure!(!words.is_empty(), "{path:?} holds no words");
            model.words = Words::List(words);
        }
        let mut text = Vec::new();
        for rule in model.generate(self.seed) {
            writeln!(text, "{}:/{}/s", rule.id, String::from_utf8_lossy(&rule.text))?;
        }
        write(self.output.as_deref(), &text)
    }
}

impl From<WalkOptions> for Walk {
    fn from(
        WalkOptions { pm, bytes, stream_length, history, allow_matches, seed }: WalkOptions,
    ) -> Self {
        Self { malice: pm, bytes, stream_lengths: stream_length, history, allow_matches, seed }
    }
}

impl TrafficOptions {
    fn run(self) -> Result<()> {
        ensure!(
            self.output.is_some() || !io::stdout().is_terminal(),
            "the traffic is binary; name a file with --output"
        );
        let nfa = Nfa::new(&command::read_rules(&self.rules)?)?;
        let walked = Walk::from(self.walk).generate(&nfa)?;
        let (packets, mut file) = (walked.corpus.cut(self.packet), Vec::new());
        match (self.format, &self.output) {
            (Format::Raw, Some(folder)) => {
                fs::create_dir_all(folder).with_context(|| format!("cannot create {folder:?}"))?;
                for stream in walked.corpus.packets() {
                    write(
                        Some(&folder.join(format!("stream-{:05}.bin", stream.flow))),
                        stream.data,
                    )?;
                }
            }
            (format, path) => {
                match format {
                    Format::Pcap => traffic::write_pcap(&packets, &mut file)?,
                    _ => packets.write_records(&mut file)?,
                }
                write(path.as_deref(), &file)?;
            }
        }
        eprintln!(
            "{} in {} streams; depth {} on average and {} at most; {} states active on average; {} of {} visited",
            size(packets.bytes().len()),
            count(packets.flows()),
            figure(walked.mean_depth),
            walked.max_depth,
            figure(walked.mean_active_states),
            count(walked.states_visited),
            count(nfa.states.len()),
        );
        Ok(())
    }
}

impl LayoutsOptions {
    fn run(self) -> Result<()> {
        ensure!(self.cache.is_none_or(usize::is_power_of_two), "--cache must be a power of two");
        let rules = command::read_rules(&self.rules)?;
        let corpus = match self.input.is_empty() {
            true => Walk::from(self.walk).generate(&Nfa::new(&rules)?)?.corpus,
            false => command::read_input(&self.input)?,
        };
        let program = &std::env::current_exe()?;
        let cache = self.cache.map(|kilobytes| Cache { kilobytes, program });
        let comparison = Comparison::run(&rules, &corpus, self.automaton, cache, self.seconds)?;
        if comparison.left_out > 0 {
            eprintln!(
                "left out: {} rules with assertions, back-references, huge counts or options",
                comparison.left_out
            );
        }
        let (states, matches) = (count(comparison.states), count(comparison.matches as usize));
        print(format_args!(
            "{states} states; {matches} matches in every layout\n\n{}",
            comparison.table()
        ))
    }
}

fn run(command: Command) -> Result<()> {
    match command {
        Command::Profile { rules } => {
            Statistics::of(&command::read_rules(&rules)?)?.tables().iter().try_for_each(print)
        }
        Command::Rules(options) => options.run(),
        Command::Traffic(options) => options.run(),
        Command::Layouts(options) => options.run(),
        Command::Evaluate { folder, hyperscan, no_cache, quick } => {
            let program = std::env::current_exe()?;
            let program = (!no_cache).then_some(&*program);
            Evaluation { hyperscan: hyperscan.load()?, program, quick }.write(&folder)
        }
        Command::Picture { ratios, output } => {
            let svg = picture::draw(&command::read(&ratios)?);
            write(output.as_deref(), svg.with_context(|| format!("in {ratios:?}"))?.as_bytes())
        }
        Command::Replay { folder, scans, layout } => layouts::replay(&folder, scans, layout),
    }
}

fn main() -> std::process::ExitCode {
    command::exit(run(Command::parse()))
}
