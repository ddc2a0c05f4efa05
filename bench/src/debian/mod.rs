//! `mfa-race debian`: races libmfa against Hyperscan on the rule sets that Debian packages.
//!
//! `packages` fetches them, `formats` reads their patterns, and `inputs` generates what each set is
//! meant for: requests, mail, banners or log lines.

pub mod formats;
mod inputs;
mod packages;

pub use packages::Packages;

use crate::race::{Entry, Hyperscan, Lap, Mfa, race};
use crate::report::{Table, cells, count, duration, figure, geometric_mean, size};
use crate::rules::Rule;
use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use formats::Expression;
use inputs::Generator;
use libmfa::{Compiler, Flags, Mode, Pattern};

/// A rule set, under its package's name.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum DebianSet {
    /// A web application firewall's rules, on HTTP requests
    ModsecurityCrs,
    /// Rules for the bodies of mail, on English text
    Spamassassin,
    /// The greetings of network services, on greetings
    NmapCommon,
    /// Log filters, on log lines
    LogcheckDatabase,
}

/// Where a set's rules are, how they are read, and what they scan.
struct Recipe {
    package: &'static str,
    /// A folder in the package.
    path: &'static str,
    /// How the names of the rule files end.
    suffix: &'static str,
    read: fn(&[u8]) -> Vec<Expression>,
    block: fn(&mut Generator) -> Vec<u8>,
}

impl DebianSet {
    fn recipe(self) -> Recipe {
        match self {
            Self::ModsecurityCrs => Recipe {
                package: "modsecurity-crs",
                path: "usr/share/modsecurity-crs/rules",
                suffix: ".conf",
                read: formats::modsecurity,
                block: Generator::request,
            },
            Self::Spamassassin => Recipe {
                package: "spamassassin",
                path: "usr/share/spamassassin",
                suffix: ".cf",
                read: formats::spamassassin,
                block: Generator::mail,
            },
            Self::NmapCommon => Recipe {
                package: "nmap-common",
                path: "usr/share/nmap",
                suffix: "nmap-service-probes",
                read: formats::nmap,
                block: Generator::greeting,
            },
            Self::LogcheckDatabase => Recipe {
                package: "logcheck-database",
                path: "etc/logcheck",
                suffix: "",
                read: formats::logcheck,
                block: Generator::log_line,
            },
        }
    }
}

pub struct DebianRace<'r> {
    pub packages: &'r Packages,
    pub hyperscan: Hyperscan,
    /// Of input for each set.
    pub bytes: usize,
    /// Of scanning for each engine and set.
    pub seconds: f64,
    pub seed: u64,
}

/// How one set went. The arrays hold libmfa, then Hyperscan.
struct Heat {
    /// The package and its version.
    source: String,
    patterns: usize,
    refused_by_libmfa: usize,
    raced: usize,
    blocks: usize,
    entries: [Entry; 2],
    laps: Vec<Lap>,
}

impl DebianRace<'_> {
    /// The report, in Markdown. It fails unless the engines find the same rules in each block.
    pub fn run(&self, sets: &[DebianSet]) -> Result<String> {
        let mut heats = Vec::new();
        for recipe in sets.iter().map(|set| set.recipe()) {
            heats.push(self.heat(&recipe).with_context(|| format!("on {}", recipe.package))?);
        }
        Ok(report(&heats))
    }

    fn heat(&self, recipe: &Recipe) -> Result<Heat> {
        let package = self.packages.get(recipe.package)?;
        let expressions = (recipe.read)(&package.read(recipe.path, recipe.suffix)?);
        let patterns = expressions.len();
        ensure!(patterns > 0, "{} holds no patterns", recipe.path);

        // Each of these programs asks only whether a pattern matches.
        let rule = |(id, Expression { text, flags })| {
            Pattern::new(id, &text).with_flags(flags | Flags::SINGLEMATCH).into_owned()
        };
        let mut rules: Vec<Rule> = (1..).zip(expressions).map(rule).collect();
        let compiler = Compiler::new(Mode::Block);
        rules.retain(|rule| compiler.inspect(rule).is_ok());
        let refused_by_libmfa = patterns - rules.len();

        eprintln!("{}: compiling {} patterns", recipe.package, count(rules.len()));
        let theirs = self.hyperscan.compile(&rules, Mode::Block).context("in Hyperscan")?;
        let left_out = theirs.engine.left_out();
        rules.retain(|rule| !left_out.contains(&rule.id));
        let entries = [Mfa::compile(&compiler, &rules)?, theirs];

        let corpus = Generator::new(&rules, self.seed)?.corpus(recipe.block, self.bytes);
        let laps = race(&entries, &corpus, self.seconds)?;
        let source = format!("{} {}", recipe.package, package.version()?);
        let (raced, blocks) = (rules.len(), corpus.packets().len());
        Ok(Heat { source, patterns, refused_by_libmfa, raced, blocks, entries, laps })
    }
}

fn report(heats: &[Heat]) -> String {
    let mut sets = Table::new([
        "package",
        "patterns",
        "libmfa refuses",
        "only Hyperscan refuses",
        "raced",
        "blocks",
        "matches in both",
        "undecided",
    ]);
    let mut results = Table::new([
        "package",
        "speed over Hyperscan's",
        "MB/s: libmfa, Hyperscan",
        "compile",
        "database",
    ]);
    let (mut speed, mut compile) = (Vec::new(), Vec::new());
    for heat in heats {
        let ([ours, theirs], laps) = (&heat.entries, &heat.laps);
        sets.row(cells![
            heat.source,
            count(heat.patterns),
            count(heat.refused_by_libmfa),
            count(heat.patterns - heat.refused_by_libmfa - heat.raced),
            count(heat.raced),
            count(heat.blocks),
            count(laps[0].matches as usize),
            count(laps[0].undecided as usize),
        ]);
        let bytes = |entry: &Entry| entry.engine.bytes().map(size).unwrap_or_default();
        results.row(cells![
            heat.source,
            figure(laps[0].speed / laps[1].speed) + "x",
            format!("{}, {}", figure(laps[0].speed), figure(laps[1].speed)),
            format!("{}, {}", duration(ours.compile_seconds), duration(theirs.compile_seconds)),
            format!("{}, {}", bytes(ours), bytes(theirs)),
        ]);
        speed.push(laps[0].speed / laps[1].speed);
        compile.push(theirs.compile_seconds / ours.compile_seconds);
    }
    let [speed, compile] = [speed, compile].map(|all| figure(geometric_mean(all.into_iter())));
    format!(
        "{sets}\n{results}\nIn the geometric mean, libmfa scans {speed} times and compiles {compile} \
         times as fast as Hyperscan."
    )
}
