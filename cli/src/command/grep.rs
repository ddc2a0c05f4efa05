//! `mfa grep`: its arguments, and how they become patterns and inputs.

use super::load::{self, Loaded, RuleOptions};
use super::{NO_HIT, TROUBLE};
use crate::catalog::Catalog;
use crate::grep::{
    self, Binary, GrepSettings, LineLayout, MatchExtent, PatternList, Printed, Query, Wishes,
};
use crate::input::{self, Input, is_stdin};
use crate::rules::{self, Format, RuleSet};
use crate::text::printable;
use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::ArgAction;
use libmfa::{Compiler, Flags, Mode, Pattern};
use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

#[derive(clap::Args)]
#[command(
    override_usage = "mfa grep [OPTIONS] PATTERN [FILE]...\n       mfa grep [OPTIONS] -e PATTERN... -f FILE... [FILE]...",
    disable_help_flag = true,
    args_override_self = true,
    mut_arg("patterns", |arg| arg.help("Search for this pattern; may be repeated")),
    mut_arg("format", |arg| arg.help("Read the file of -f as a rule file of this format")),
    mut_arg("variables", |arg| arg.hide(true)),
    mut_arg("fixed_strings", |arg| arg.help("Patterns are fixed strings"))
)]
pub struct GrepArguments {
    /// The pattern, unless -e or -f is given; then files. None, or -, is standard input
    #[arg(value_name = "PATTERN|FILE")]
    operands: Vec<OsString>,
    /// Print help
    #[arg(long, action = ArgAction::Help)]
    help: Option<bool>,
    #[command(flatten)]
    options: RuleOptions,
    #[command(flatten)]
    matching: MatchOptions,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    files: FileOptions,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Matching")]
struct MatchOptions {
    /// Take patterns from a list with one a line, a rule file, or a saved database
    #[arg(short, long, value_name = "FILE")]
    file: Vec<PathBuf>,
    /// Patterns are in PCRE2's syntax, as they are anyway
    #[arg(short = 'P', long, conflicts_with = "fixed_strings")]
    perl_regexp: bool,
    #[arg(short = 'E', short_alias = 'G', long, alias = "basic-regexp", hide = true)]
    extended_regexp: bool,
    /// Match only whole words
    #[arg(short, long)]
    word_regexp: bool,
    /// Match only whole lines
    #[arg(short = 'x', long)]
    line_regexp: bool,
    /// Select the lines that do not match
    #[arg(short = 'v', long)]
    invert_match: bool,
    /// Leave a file after this many selected lines
    #[arg(short, long, value_name = "N", allow_negative_numbers = true)]
    max_count: Option<i64>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
struct OutputOptions {
    /// Print only the matches, one a line
    #[arg(short, long)]
    only_matching: bool,
    /// Print each line's number
    #[arg(short = 'n', long)]
    line_number: bool,
    /// Print the offset of each line, or with -o of each match
    #[arg(short, long)]
    byte_offset: bool,
    /// Print the ids of the rules that match each line
    #[arg(long)]
    show_rule: bool,
    /// Print a line of JSON for each rule that matches each line
    #[arg(long, conflicts_with_all = [
        "only_matching", "count", "files_with_matches", "files_without_match",
        "after_context", "before_context", "context",
    ])]
    json: bool,
    /// Print only the number of selected lines in each file
    #[arg(short, long)]
    count: bool,
    /// Print only the names of files with a selected line
    #[arg(short = 'l', long, overrides_with = "files_without_match")]
    files_with_matches: bool,
    /// Print only the names of files with none
    #[arg(short = 'L', long)]
    files_without_match: bool,
    /// Print nothing, and stop at the first selected line
    #[arg(short, long, alias = "silent")]
    quiet: bool,
    /// Say nothing of files that cannot be read
    #[arg(short = 's', long)]
    no_messages: bool,
    /// Print the file's name with each line
    #[arg(short = 'H', long, overrides_with = "no_filename")]
    with_filename: bool,
    /// Leave the file's name out
    #[arg(short = 'h', long)]
    no_filename: bool,
    /// Print a NUL after each file's name, as `xargs -0` wants
    #[arg(short = 'Z', long)]
    null: bool,
    /// Print this many lines after each selected line
    #[arg(short = 'A', long, value_name = "N")]
    after_context: Option<usize>,
    /// Print this many lines before it
    #[arg(short = 'B', long, value_name = "N")]
    before_context: Option<usize>,
    /// Print this many lines on either side
    #[arg(short = 'C', long, value_name = "N")]
    context: Option<usize>,
    /// Show matches, names and numbers in colour
    #[arg(long, alias = "colour", value_name = "WHEN", default_value = "never")]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "auto")]
    color: clap::ColorChoice,
    /// Write each line at once, not only before waiting for more input
    #[arg(long)]
    line_buffered: bool,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Files")]
struct FileOptions {
    /// Search folders, or with no FILE the current one
    #[arg(short, long)]
    recursive: bool,
    /// The same, following symbolic links
    #[arg(short = 'R', long)]
    dereference_recursive: bool,
    /// Search only files with such a name; may be repeated
    #[arg(long, value_name = "GLOB", value_parser = name_pattern)]
    include: Vec<glob::Pattern>,
    /// Pass over files with such a name; may be repeated
    #[arg(long, value_name = "GLOB", value_parser = name_pattern)]
    exclude: Vec<glob::Pattern>,
    /// Pass over folders with such a name; may be repeated
    #[arg(long, value_name = "GLOB", value_parser = name_pattern)]
    exclude_dir: Vec<glob::Pattern>,
    /// Print the lines of binary files too
    #[arg(short = 'a', long, overrides_with = "skip_binary")]
    text: bool,
    /// Pass over binary files
    #[arg(short = 'I')]
    skip_binary: bool,
    /// Search compressed files as they are stored
    #[arg(long)]
    raw: bool,
}

pub fn run(mut arguments: GrepArguments) -> Result<ExitCode> {
    ensure!(
        !arguments.matching.extended_regexp,
        "there is no -E or -G, since patterns are in PCRE2's syntax; \
         most extended expressions mean the same there, but write \\b for \\< and \\>"
    );
    if arguments.options.patterns.is_empty() && arguments.matching.file.is_empty() {
        ensure!(!arguments.operands.is_empty(), "give a PATTERN, -e or -f; --help says more");
        arguments.options.patterns.push(arguments.operands.remove(0));
    }
    let paths: Vec<PathBuf> = arguments.operands.iter().map(PathBuf::from).collect();
    let utf8 = grep::locale_is_utf8();
    let settings = arguments.settings(&paths, utf8);
    let patterns = arguments.read_patterns()?;
    let is_empty = matches!(&patterns, Patterns::Listed(list) if list.patterns.is_empty());
    let (query, catalog) = arguments.compile(patterns, &settings, utf8)?;
    ensure!(
        query.knows_spans() || !settings.layout.only_matching || settings.answer != Printed::Lines,
        "-o needs to know where a match starts, and rules with a distance, an offset, a length, \
         a combination or a prefilter do not say"
    );
    // Where no line can be selected, grep reads nothing and prints no count.
    let selects_nothing = settings.limit == 0 || is_empty && !settings.invert;
    if selects_nothing && settings.answer != Printed::NameIfNone {
        return Ok(NO_HIT.into());
    }
    let outcome = grep::run(&query, &catalog, &arguments.files.list(&paths), settings);
    Ok(match outcome {
        _ if outcome.any_selected && settings.answer == Printed::Nothing => ExitCode::SUCCESS,
        _ if outcome.any_failed => TROUBLE.into(),
        _ if outcome.any_selected => ExitCode::SUCCESS,
        _ => NO_HIT.into(),
    })
}

enum Patterns {
    Listed(PatternList),
    Loaded(Box<Loaded>),
}

impl GrepArguments {
    fn settings(&self, paths: &[PathBuf], utf8: bool) -> GrepSettings {
        let Self { matching, output, files, .. } = self;
        let binary = match (files.skip_binary, files.text || output.json) {
            (true, _) => Binary::Skipped,
            (_, true) => Binary::Text,
            _ => Binary::Noted,
        };
        let in_folder = files.recurses() && paths.first().is_none_or(|path| path.is_dir());
        let terminal = io::stdout().is_terminal();
        let contexts = [output.before_context, output.after_context].map(|n| n.or(output.context));
        let layout = LineLayout {
            file_names: !output.no_filename
                && (output.with_filename || paths.len() > 1 || in_folder),
            nul_after_name: output.null,
            line_numbers: output.line_number,
            byte_offsets: output.byte_offset,
            rule_ids: output.show_rule,
            only_matching: output.only_matching,
            json: output.json,
            colour: match output.color {
                clap::ColorChoice::Auto => terminal && console::colors_enabled(),
                choice => choice == clap::ColorChoice::Always,
            },
            gaps: contexts != [None, None],
            terminal,
            line_buffered: terminal || output.line_buffered,
            only_utf8: utf8 && binary != Binary::Text,
        };
        GrepSettings {
            answer: match output {
                OutputOptions { quiet: true, .. } => Printed::Nothing,
                OutputOptions { files_with_matches: true, .. } => Printed::NameIfAny,
                OutputOptions { files_without_match: true, .. } => Printed::NameIfNone,
                OutputOptions { count: true, .. } => Printed::Count,
                _ => Printed::Lines,
            },
            layout,
            binary,
            invert: matching.invert_match,
            limit: matching.max_count.and_then(|most| most.try_into().ok()).unwrap_or(u64::MAX),
            before: contexts[0].unwrap_or(0),
            after: contexts[1].unwrap_or(0),
            raw: files.raw,
            silent: output.no_messages,
        }
    }

    /// The file of `-f` is a plain list, as for grep, unless it shows that it is something else.
    fn read_patterns(&self) -> Result<Patterns> {
        let (options, paths) = (&self.options, &self.matching.file);
        let is_alone = options.patterns.len() + paths.len() == 1;
        if options.format.is_some() || paths.iter().any(|path| path.is_dir()) {
            ensure!(is_alone, "a folder, or a file with --format, cannot go with other patterns");
            return Ok(Patterns::Loaded(options.read(paths.first().map(Path::new))?.into()));
        }
        let mut list = PatternList::default();
        options.patterns.iter().for_each(|text| list.add_argument(text.as_encoded_bytes()));
        for file in input::list(paths, true) {
            let (name, bytes) = (file.name(), load::contents(&file).with_context(|| file.name())?);
            let loaded = match load::open_saved(&bytes).with_context(|| file.name())? {
                None if !options.fixed_strings && !rules::is_plain_list(&name, &bytes) => {
                    let mut set = RuleSet::default();
                    set.add_file(&name, &bytes, None);
                    Some(Loaded::Rules(set))
                }
                saved => saved,
            };
            let Some(loaded) = loaded else {
                list.add_file(name, &bytes)?;
                continue;
            };
            ensure!(is_alone, "{name}: its rules have ids, so it cannot go with other patterns");
            ensure!(
                !options.fixed_strings,
                "{name}: this is a database, so -F belongs to its compile"
            );
            return Ok(Patterns::Loaded(loaded.into()));
        }
        Ok(Patterns::Listed(list))
    }

    fn compile(
        &self,
        patterns: Patterns,
        settings: &GrepSettings,
        utf8: bool,
    ) -> Result<(Query, Catalog)> {
        let LineLayout { only_matching, colour, json, rule_ids, .. } = settings.layout;
        let extent = match self.matching {
            MatchOptions { line_regexp: true, .. } => MatchExtent::Line,
            MatchOptions { word_regexp: true, .. } => MatchExtent::Word,
            _ => MatchExtent::Any,
        };
        let spans = settings.answer == Printed::Lines && (only_matching || colour || json);
        let wishes = Wishes { extent, utf8, spans };
        let case = if self.options.ignore_case { Flags::CASELESS } else { Flags::NONE };
        let locale = if utf8 { Flags::UTF8 } else { Flags::NONE };
        match patterns {
            Patterns::Loaded(loaded) => self.compile_rules(*loaded, wishes, case, locale),
            Patterns::Listed(mut list) => {
                list.read_as(self.options.fixed_strings, case | locale);
                let never = [Pattern::new(0, "(?!)")];
                let patterns = if list.patterns.is_empty() { &never } else { &list.patterns[..] };
                let query = Query::compile(&Compiler::new(Mode::Block), patterns, wishes);
                let named = if json || rule_ids { patterns } else { &[] };
                Ok((
                    query.map_err(|error| anyhow!(list.explain(&error)))?,
                    Catalog::of_patterns(named),
                ))
            }
        }
    }

    fn compile_rules(
        &self,
        loaded: Loaded,
        wishes: Wishes,
        case: Flags,
        locale: Flags,
    ) -> Result<(Query, Catalog)> {
        // The locale speaks only for formats that have no flags of their own.
        let is_plain = |format| matches!(format, Format::Patterns | Format::Literals);
        let follows_locale = matches!(&loaded, Loaded::Rules(set) if set.formats().all(is_plain));
        let added = if follows_locale { case | locale } else { case };
        let is_unchanged =
            added == Flags::NONE && wishes.extent == MatchExtent::Any && !wishes.spans;
        let (query, catalog) = match loaded {
            Loaded::Saved(database, catalog) if is_unchanged => {
                load::state_limits(&catalog);
                (Query::of_saved(database), catalog)
            }
            _ => {
                self.options.build(loaded, &Compiler::new(Mode::Block), |compiler, patterns| {
                    let mut patterns = patterns.to_vec();
                    let operands =
                        patterns.iter_mut().filter(|p| !p.flags.contains(Flags::COMBINATION));
                    operands.for_each(|pattern| pattern.flags |= added);
                    Query::compile(compiler, &patterns, wishes)
                })?
            }
        };
        ensure!(!catalog.strips_nul, "l7-filter's patterns are for streams; use `mfa scan`");
        let mut rules = catalog.rules.iter();
        if let Some(rule) = rules.find(|r| r.required.len() != 1 || !r.forbidden.is_empty()) {
            bail!("rule {} is more than one pattern; use `mfa scan`", printable(&rule.id));
        }
        Ok((query, catalog))
    }
}

impl FileOptions {
    fn recurses(&self) -> bool {
        self.recursive || self.dereference_recursive
    }

    fn list(&self, paths: &[PathBuf]) -> Vec<Input> {
        match paths {
            [] if self.recurses() => {
                let mut inputs = self.under(Path::new("."));
                // Names lose their `./`, but for a file called `-`, which is not standard input.
                for Input { path, .. } in &mut inputs {
                    let short = path.strip_prefix(".").ok().filter(|short| !is_stdin(short));
                    *path = short.unwrap_or(path).to_owned();
                }
                inputs
            }
            [] => self.under(Path::new("-")),
            _ => paths.iter().flat_map(|path| self.under(path)).collect(),
        }
    }

    /// The inputs that one operand stands for.
    fn under(&self, root: &Path) -> Vec<Input> {
        if root.is_dir() && !is_stdin(root) && !self.recurses() {
            let size = Err("this is a folder; -r searches it".to_owned());
            return vec![Input { path: root.to_owned(), size }];
        }
        let named = |globs: &[glob::Pattern], path: &Path| {
            let names = [path.file_name().unwrap_or_default(), path.as_os_str()];
            let names = &names[..if path == root { 2 } else { 1 }];
            globs.iter().any(|glob| names.iter().any(|name| glob.matches(&name.to_string_lossy())))
        };
        let mut inputs = input::list(&[root.to_owned()], self.dereference_recursive);
        inputs.retain(|Input { path, size }| {
            let mut folders =
                path.ancestors().skip(1).take_while(|folder| folder.starts_with(root));
            let is_included = self.include.is_empty() || named(&self.include, path);
            let is_wanted = is_included && !named(&self.exclude, path);
            (is_wanted || is_stdin(path) || size.is_err() || !path.exists())
                && !folders.any(|folder| named(&self.exclude_dir, folder))
        });
        inputs
    }
}

/// A shell's wildcards. It writes `[^a]` or `[!a]` for the same, and may end a folder with `/`.
fn name_pattern(text: &str) -> Result<glob::Pattern, glob::PatternError> {
    glob::Pattern::new(&text.trim_end_matches('/').replace("[^", "[!"))
}
