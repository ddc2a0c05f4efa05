//! The rules of any number of files, and their translation into the engine's patterns.

use super::format::Format;
use super::problem::{Fault, Problem, Severity};
use super::rule::{Condition, Findings, Rule, Subject};
use super::source::{RuleFile, RuleLine};
use super::{clamav, l7, lists, recognise, snort, zeek};
use crate::catalog::{CaptureEntry, Catalog, Entry};
use crate::header::Variables;
use libmfa::{CompileError, Compiler, Flags, Pattern};
use std::collections::{BTreeSet, HashMap, HashSet};

/// Rules that have been read, and the problems of those that could not be.
#[derive(Debug, Default)]
pub struct RuleSet {
    sources: Vec<RuleFile>,
    rules: Vec<Rule>,
    problems: Vec<Problem>,
    formats: BTreeSet<Format>,
    /// Rules without an id of their own so far.
    numbered: usize,
    /// Those that the files define.
    variables: Variables,
    keeps_silent: bool,
}

/// A rule set as the engine takes it.
#[derive(Debug, Default)]
pub struct Program {
    /// What to compile. Rules that have a condition in common share its pattern.
    pub patterns: Vec<Pattern<'static>>,
    /// What the patterns' matches mean.
    pub catalog: Catalog,
    /// For each pattern, the rule and the condition that first asked for it.
    origins: Vec<(usize, usize)>,
}

impl RuleSet {
    /// From now on, takes rules that are switched off or never alert as any others.
    pub fn keep_silent_rules(&mut self) {
        self.keeps_silent = true;
    }

    /// Reads one file. With no `format`, its content decides.
    pub fn add_file(&mut self, name: &str, bytes: &[u8], format: Option<Format>) {
        let source = match RuleFile::new(name, bytes) {
            Ok(source) => source,
            Err(cause) => return self.report(Severity::Error, name, &cause),
        };
        let chosen = match format.map_or_else(|| recognise::format(&source), Ok) {
            Ok(chosen) => chosen,
            Err(description) => {
                let cause = format!(
                    "this looks like {description}, which mfa does not read; \
                     --format patterns or -F takes each line as it is"
                );
                return self.report(Severity::Error, name, &cause);
            }
        };
        if format.is_none() && chosen == Format::Patterns && recognise::l7_name(&source).is_some() {
            let doubt = "read as two patterns; if it is for l7-filter, give --format l7";
            self.report(Severity::Warning, name, doubt);
        }
        let Findings { rules, problems, variables, .. } = read(&source, chosen, self.keeps_silent);
        self.variables.extend(variables);
        let errors = problems.iter().filter(|problem| problem.severity == Severity::Error).count();
        if format.is_none() && errors > rules.len() {
            let doubt = format!("read as {}; --format chooses another format", chosen.name());
            self.report(Severity::Warning, name, &doubt);
        }
        self.problems.extend(problems);
        self.add(source, chosen, rules);
    }

    /// Adds one pattern that comes from no file.
    pub fn add_pattern(&mut self, name: &str, text: &[u8], literal: bool) {
        let mut rule = lists::plain(text, false);
        rule.conditions[0].pattern.literal = literal;
        let source = RuleFile::argument(name, text);
        rule.span = 0..text.len();
        self.add(source, if literal { Format::Literals } else { Format::Patterns }, vec![rule]);
    }

    fn add(&mut self, source: RuleFile, format: Format, rules: Vec<Rule>) {
        if rules.is_empty() {
            return;
        }
        if self.formats.iter().any(|&other| (other == Format::L7) != (format == Format::L7)) {
            let cause = "l7-filter patterns see the input without its NUL bytes, \
                         so they cannot share a scan with rules of another format";
            return self.report(Severity::Error, &source.name, cause);
        }
        self.formats.insert(format);
        for mut rule in rules {
            rule.source = self.sources.len();
            rule.id.get_or_insert_with(|| {
                self.numbered += 1;
                self.numbered.to_string()
            });
            self.rules.push(rule);
        }
        self.sources.push(source);
    }

    /// Records a problem of a whole file.
    pub fn report(&mut self, severity: Severity, file: &str, message: &str) {
        self.problems.push(Problem::in_file(severity, file, message));
    }

    /// Makes every pattern match letters in either case.
    pub fn ignore_case(&mut self) {
        for condition in self.rules.iter_mut().flat_map(|rule| &mut rule.conditions) {
            if !condition.pattern.flags.contains(Flags::COMBINATION) {
                condition.pattern.flags |= Flags::CASELESS;
            }
        }
    }

    /// The problems of one severity, by file and line.
    pub fn problems(&self, severity: Severity) -> impl Iterator<Item = &Problem> {
        let mut found: Vec<_> = self.problems.iter().filter(|p| p.severity == severity).collect();
        found.sort_by_key(|problem| (&problem.file, problem.position));
        found.into_iter()
    }

    /// The formats of the files that gave rules.
    pub fn formats(&self) -> impl Iterator<Item = Format> {
        self.formats.iter().copied()
    }

    /// The patterns to compile, and what their matches mean.
    pub fn program(&self) -> Program {
        let mut program = Program::default();
        program.catalog.skipped = self.problems(Severity::Skipped).count();
        program.catalog.silent = self.problems(Severity::Silent).count();
        program.catalog.variables = self.variables.clone();
        program.catalog.strips_nul = self.formats.contains(&Format::L7);
        let kept = self.rules.iter().filter(|rule| rule.keeps_pattern_id);
        let taken: HashSet<u32> = kept.map(|rule| rule.conditions[0].pattern.id).collect();
        let mut free_ids = (1..=u32::MAX).filter(|id| !taken.contains(id));
        let mut shared = HashMap::new();
        for (number, rule) in self.rules.iter().enumerate() {
            let mut ids = Vec::new();
            for (index, condition) in rule.conditions.iter().enumerate() {
                let mut add = || {
                    let mut pattern = condition.pattern.clone();
                    if !rule.keeps_pattern_id {
                        pattern.id = free_ids.next().expect("fewer patterns than ids");
                    }
                    let id = pattern.id;
                    program.patterns.push(pattern);
                    program.origins.push((number, index));
                    id
                };
                let key = (&condition.pattern.text, condition.pattern.flags);
                ids.push(if condition.verbatim {
                    add()
                } else {
                    *shared.entry(key).or_insert_with(add)
                });
            }
            program.catalog.rules.push(entry(rule, &ids));
        }
        program.catalog.merge_shared_ids();
        program
    }

    /// Moves every rule with a pattern that `compiler` refuses to the problems.
    pub fn remove_refused(&mut self, compiler: &Compiler<'_>) {
        // A combination cannot be judged apart from its operands.
        let alone = |condition: &&Condition| !condition.pattern.flags.contains(Flags::COMBINATION);
        let refusal = |conditions: &[Condition]| {
            let mut conditions = conditions.iter().filter(alone);
            conditions.find_map(|c| Some(blame(c, &compiler.inspect(&c.pattern).err()?)))
        };
        for rule in std::mem::take(&mut self.rules) {
            match refusal(&rule.conditions) {
                Some(fault) => self.refuse(&rule, refusal(&rule.originals).unwrap_or(fault)),
                None => self.rules.push(rule),
            }
        }
    }

    /// Moves the rule that a compile of `program` failed on to the problems. False if the error
    /// blames no pattern.
    pub fn remove_blamed(&mut self, program: &Program, error: &CompileError) -> bool {
        let Some(&(number, index)) = error.pattern.and_then(|at| program.origins.get(at)) else {
            return false;
        };
        let rule = self.rules.remove(number);
        self.refuse(&rule, blame(&rule.conditions[index], error));
        true
    }

    fn refuse(&mut self, rule: &Rule, fault: Fault) {
        let source = &self.sources[rule.source];
        self.problems.push(Problem::new(Severity::Error, source, &rule.span, fault));
    }
}

/// The catalog's entry for a rule whose conditions have these pattern ids.
fn entry(rule: &Rule, ids: &[u32]) -> Entry {
    let flags = rule.conditions[0].pattern.flags;
    let ids_of = |subjects: &[Subject], negated: bool| {
        let mut chosen = Vec::new();
        for (condition, id) in rule.conditions.iter().zip(ids) {
            if subjects.contains(&condition.subject)
                && condition.negated == negated
                && !chosen.contains(id)
            {
                chosen.push(*id);
            }
        }
        chosen
    };
    let in_capture = (!rule.header.tests.is_empty() || !rule.names.is_empty()).then(|| {
        let mut names = rule.names.clone();
        for (index, test) in names.iter_mut().enumerate() {
            test.required = ids_of(&[Subject::Name(index)], false);
            test.forbidden = ids_of(&[Subject::Name(index)], true);
        }
        let (header, required) = (rule.header.clone(), ids_of(&[Subject::Stream], false));
        CaptureEntry {
            header,
            required,
            names,
            unevaluated: rule.unevaluated.iter().cloned().collect(),
        }
    });
    Entry {
        id: rule.id.clone().unwrap_or_default(),
        message: rule.message.clone(),
        required: ids_of(&[Subject::Stream, Subject::StreamForName], false),
        forbidden: ids_of(&[Subject::Stream], true),
        once: flags.contains(Flags::SINGLEMATCH),
        has_start: flags.contains(Flags::SOM_LEFTMOST),
        unevaluated: rule.unevaluated.union(&rule.unevaluated_in_files).cloned().collect(),
        undecoded: rule.undecoded.clone(),
        in_capture,
    }
}

fn blame(condition: &Condition, error: &CompileError) -> Fault {
    let offset = if condition.verbatim { error.offset } else { 0 };
    Fault { at: condition.at + offset, message: error.message.clone() }
}

fn read(source: &RuleFile, format: Format, keeps_silent: bool) -> Findings<'_> {
    let (rules, problems, variables) = Default::default();
    let mut found = Findings { source, rules, problems, variables, keeps_silent };
    let mut each_line = |rule: fn(&[u8]) -> Result<Rule, Fault>| {
        source.lines().for_each(|line| found.add(&line, rule(&line.text)));
    };
    match format {
        Format::Hyperscan => each_line(lists::hyperscan),
        Format::Clamav => each_line(clamav::signature),
        Format::Patterns => lists::read_plain(&mut found, false),
        Format::Literals => lists::read_plain(&mut found, true),
        Format::Snort2 | Format::Snort3 | Format::Suricata => snort::read(&mut found, format),
        Format::L7 => l7::read(&mut found),
        Format::Zeek => zeek::read(&mut found),
    }
    if str::from_utf8(&source.text).is_err() {
        let lines: Vec<RuleLine> = source.lines().collect();
        let doubt =
            "not UTF-8, so taken byte for byte; to match UTF-8 text, save the file as UTF-8";
        lists::warn(&mut found, &lines, doubt, |text| {
            str::from_utf8(text).err().map(|error| error.valid_up_to())
        });
    }
    found
}
