//! From RULES on a command line to a database, for every command alike. Whatever was left out on
//! the way, or will not be evaluated, is said on standard error, for a saved database too.

use crate::catalog::{self, Catalog};
use crate::header::{self, Lists};
use crate::input::{self, Input, Opened};
use crate::rules::{self, Format, Program, RuleSet, Severity};
use crate::saved;
use crate::scan::{Matcher, Rulebook};
use crate::terminal::{self, reason};
use crate::text::{self, counted, printable};
use anyhow::{Context, Result, anyhow, bail, ensure};
use indicatif::ProgressBar;
use libmfa::{CompileError, Compiler, Database, LoadError, Mode, Pattern};
use std::ffi::OsString;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

/// How the names of rule files in a folder end.
const EXTENSIONS: [&str; 5] = ["rules", "pat", "sig", "ndb", "txt"];
const PAPERWORK: &str = "passed over: this looks like a licence or a read-me";
/// Enough of a file to tell that it is no rule file, without reading gigabytes of it.
const START: u64 = 4096;
/// What a compressed rule file or database may grow to. It is held in memory whole.
const LARGEST_UNPACKED: u64 = 1 << 30;

#[derive(clap::Args)]
#[command(next_help_heading = "Rules")]
pub struct RuleOptions {
    /// Use this pattern in place of RULES; may be repeated
    #[arg(short = 'e', long = "regexp", value_name = "PATTERN", allow_hyphen_values = true)]
    pub patterns: Vec<OsString>,
    /// The format of RULES, if its content is not to decide
    #[arg(long, value_name = "FORMAT")]
    pub format: Option<Format>,
    /// Patterns are fixed strings; short for --format literals
    #[arg(short = 'F', long, conflicts_with = "format")]
    pub fixed_strings: bool,
    /// Letters match in either case
    #[arg(short, long)]
    pub ignore_case: bool,
    /// Report bad rules, and go on without them
    #[arg(long)]
    skip_bad: bool,
    /// Also use rules that are switched off or never alert
    #[arg(long)]
    all_rules: bool,
    /// Set a variable of rules' headers, as in HOME_NET=[10.0.0.0/8,::1]; may be repeated
    #[arg(long = "var", value_name = "NAME=VALUE", value_parser = variable)]
    variables: Vec<(String, String)>,
}

/// RULES, for the commands that take no other path.
#[derive(clap::Args)]
pub struct Rules {
    /// A rule file, a folder of them, or a database from `mfa compile`
    #[arg(value_name = "RULES", required_unless_present = "patterns", conflicts_with = "patterns")]
    pub path: Option<PathBuf>,
    #[command(flatten)]
    pub options: RuleOptions,
}

pub enum Loaded {
    Rules(RuleSet),
    Saved(Database, Catalog),
}

impl RuleOptions {
    /// Reads `path`, or with none the patterns of `-e`.
    pub fn read(&self, path: Option<&Path>) -> Result<Loaded> {
        let format = self.format.or(self.fixed_strings.then_some(Format::Literals));
        let mut set = RuleSet::default();
        if self.all_rules {
            set.keep_silent_rules();
        }
        for pattern in self.patterns.iter().map(|pattern| pattern.as_encoded_bytes()) {
            match format {
                None | Some(Format::Patterns) => set.add_pattern("-e", pattern, false),
                Some(Format::Literals) => set.add_pattern("-e", pattern, true),
                Some(_) => set.add_file("-e", pattern, format),
            }
        }
        let is_folder = path.is_some_and(Path::is_dir);
        let files = input::list(path.map(Path::to_owned).as_slice(), true);
        let (files, others): (Vec<_>, Vec<_>) = files.into_iter().partition(|file| {
            let name = text::plain_name(&file.name());
            let extension = Path::new(&name).extension().unwrap_or_default();
            !is_folder || file.size.is_err() || EXTENSIONS.iter().any(|e| extension == *e)
        });
        for file in others {
            let why = format!("not read: a rule file's name ends in .{}", EXTENSIONS.join(", ."));
            if rules::is_paperwork(&file.name(), b"") {
                set.report(Severity::Note, &file.name(), PAPERWORK);
            } else {
                set.report(Severity::Warning, &file.name(), &why);
            }
        }
        for file in files {
            let bytes = contents(&file).with_context(|| file.name())?;
            match open_saved(&bytes).with_context(|| file.name())? {
                Some(saved) if !is_folder => {
                    ensure!(
                        format.is_none() && !self.ignore_case,
                        "{}: this is a database, so --format, -F and -i belong to the compile that made it",
                        file.name()
                    );
                    let has_all =
                        matches!(&saved, Loaded::Saved(_, catalog) if catalog.silent == 0);
                    ensure!(
                        has_all || !self.all_rules,
                        "{}: this is a database, so --all-rules belongs to the compile that made it",
                        file.name()
                    );
                    return Ok(saved);
                }
                _ if is_folder && rules::is_paperwork(&file.name(), &bytes) => {
                    set.report(Severity::Note, &file.name(), PAPERWORK);
                }
                _ => set.add_file(&file.name(), &bytes, format),
            }
        }
        if self.ignore_case {
            set.ignore_case();
        }
        Ok(Loaded::Rules(set))
    }

    /// A database for streams. A saved one is used as it is, if it can be. With `ignores_headers`,
    /// rules treat a capture's streams as they do files.
    pub fn matcher(&self, path: Option<&Path>, ignores_headers: bool) -> Result<Matcher> {
        let (database, mut catalog) = match self.read(path)? {
            Loaded::Saved(database, catalog) if database.mode() == Mode::Stream => {
                (database, catalog)
            }
            loaded => {
                self.build_quietly(loaded, &Compiler::new(Mode::Stream), Compiler::compile)?
            }
        };
        state_omissions(&catalog);
        let for_files = Rulebook::for_files(&catalog);
        let for_captures = match ignores_headers {
            true => Rulebook::for_files(&catalog),
            false => self.bind_variables(&mut catalog)?,
        };
        Ok(Matcher { database, catalog, for_files, for_captures, for_names: OnceLock::new() })
    }

    /// Puts the values of `--var` in the catalog, and gives what its rules then ask of a capture.
    pub fn bind_variables(&self, catalog: &mut Catalog) -> Result<Rulebook> {
        catalog.variables.extend(self.variables.iter().cloned());
        let mut lists = Lists::new(&catalog.variables);
        let book = Rulebook::for_captures(catalog, &mut lists)?;
        for (name, _) in self.variables.iter().filter(|(name, _)| !lists.has_met(name)) {
            terminal::warn(format_args!("no rule's header uses ${name}"));
        }
        if book.impossible() > 0 {
            let count = counted(book.impossible(), "rule");
            terminal::warn(format_args!("no flow fits the header of {count}; is `any` negated?"));
        }
        Ok(book)
    }

    /// Runs `step`, which compiles, on the patterns of what was loaded.
    pub fn build<'p, T>(
        &self,
        loaded: Loaded,
        compiler: &Compiler<'p>,
        step: impl Fn(&Compiler<'p>, &[Pattern<'_>]) -> Result<T, CompileError>,
    ) -> Result<(T, Catalog)> {
        self.build_quietly(loaded, compiler, step).inspect(|(_, catalog)| state_limits(catalog))
    }

    /// The same, but it only tells of problems in the rule files.
    fn build_quietly<'p, T>(
        &self,
        loaded: Loaded,
        compiler: &Compiler<'p>,
        step: impl Fn(&Compiler<'p>, &[Pattern<'_>]) -> Result<T, CompileError>,
    ) -> Result<(T, Catalog)> {
        Ok(match loaded {
            Loaded::Saved(database, catalog) => {
                (step(&compiler.clone().budget(database.budget()), &database.patterns())?, catalog)
            }
            Loaded::Rules(mut set) => {
                let outcome = sift(&mut set, compiler, step);
                for severity in [Severity::Note, Severity::Warning, Severity::Error] {
                    set.problems(severity).for_each(terminal::tell);
                }
                let bad = set.problems(Severity::Error).count();
                let (built, catalog) = outcome?;
                if bad > 0 && (built.is_none() || !self.skip_bad) {
                    let hint =
                        if built.is_some() { "; --skip-bad goes on without them" } else { "" };
                    bail!("{} in the rules{hint}", counted(bad, "error"));
                }
                if built.is_none() {
                    set.problems(Severity::Skipped).for_each(terminal::tell);
                    set.problems(Severity::Silent).for_each(terminal::tell);
                }
                (built.context(NO_RULES)?, Catalog { bad, ..catalog })
            }
        })
    }
}

fn variable(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE")?;
    header::variable(name, value).map_err(printable)
}

pub const NO_RULES: &str = "there is no rule to match; comments and blank lines do not count";

/// Runs `step` on the rules that it accepts, having moved all others to the set's problems.
/// Gives `None` if no rule is left.
pub fn sift<'p, T>(
    set: &mut RuleSet,
    compiler: &Compiler<'p>,
    step: impl Fn(&Compiler<'p>, &[Pattern<'_>]) -> Result<T, CompileError>,
) -> Result<(Option<T>, Catalog)> {
    let mut inspected = false;
    loop {
        let program: Program = set.program();
        if program.patterns.is_empty() {
            return Ok((None, program.catalog));
        }
        match step(compiler, &program.patterns) {
            Ok(built) => return Ok((Some(built), program.catalog)),
            // A compile stops at one bad pattern; finding the rest that way would take one each.
            Err(error) if !inspected && error.pattern.is_some() => {
                set.remove_refused(compiler);
                inspected = true;
            }
            Err(error) => ensure!(set.remove_blamed(&program, &error), error),
        }
    }
}

pub fn contents(file: &Input) -> Result<Vec<u8>> {
    let read = || {
        let Opened { reader, is_capture, was_compressed, .. } = file.open(&ProgressBar::hidden())?;
        let mut reader = reader.take(if was_compressed { LARGEST_UNPACKED } else { u64::MAX });
        let mut bytes = Vec::new();
        reader.by_ref().take(START).read_to_end(&mut bytes)?;
        if !is_capture && text::archive(&bytes).is_none() {
            reader.read_to_end(&mut bytes)?;
        }
        if reader.limit() == 0 {
            return Err(io::Error::other("it decompresses to over 1 GiB; unpack it first"));
        }
        Ok(bytes)
    };
    read().map_err(|error| anyhow!(reason(&error)))
}

/// The database in a file of `mfa compile` or of the library. `None` for any other file.
pub fn open_saved(bytes: &[u8]) -> Result<Option<Loaded>, LoadError> {
    let loaded = match saved::unpack(bytes) {
        Ok((catalog, image)) => match Database::from_bytes(image) {
            Err(LoadError::Foreign) => Err(LoadError::Damaged),
            database => Ok(Loaded::Saved(database?, catalog)),
        },
        Err(LoadError::Foreign) if bytes.contains(&0) => {
            Database::from_bytes(bytes).map(|database| {
                let catalog = Catalog::of_patterns(&database.patterns());
                Loaded::Saved(database, catalog)
            })
        }
        Err(error) => Err(error),
    };
    match loaded {
        Err(LoadError::Foreign) => Ok(None),
        loaded => loaded.map(Some),
    }
}

/// Says which rules are not there, and what is not evaluated of those that are.
pub fn state_limits(catalog: &Catalog) {
    state_omissions(catalog);
    if let Some(statement) =
        catalog::partial_hits(catalog.rules.iter().map(|rule| &rule.unevaluated[..]))
    {
        terminal::note(statement);
    }
}

/// Says which rules are not there, or cannot hit.
fn state_omissions(catalog: &Catalog) {
    if catalog.bad > 0 {
        terminal::warn(format_args!("left out for errors: {}", counted(catalog.bad, "rule")));
    }
    if catalog.skipped > 0 {
        let count = counted(catalog.skipped, "rule");
        terminal::note(format_args!(
            "skipped {count} with no payload condition to evaluate; see `mfa check`"
        ));
    }
    if catalog.silent > 0 {
        let count = counted(catalog.silent, "rule");
        terminal::note(format_args!(
            "skipped {count} switched off or never alerting; see --all-rules"
        ));
    }
    if let Some(statement) = undecoded(catalog) {
        terminal::note(format_args!("{statement}; see `mfa check`"));
    }
}

/// A sentence on the rules that need a decoded buffer, if any does.
pub fn undecoded(catalog: &Catalog) -> Option<String> {
    let count = catalog.rules.iter().filter(|rule| rule.undecoded.is_some()).count();
    (count > 0)
        .then(|| format!("{} may never hit, for want of a decoded buffer", counted(count, "rule")))
}
