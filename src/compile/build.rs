//! Takes a set of patterns through the compiler's steps.

use super::Compiler;
use super::allowance::Allowance;
use super::cost::prior::Prior;
use super::cost::thresholds::*;
use super::emit::outlets::Outlets;
use super::emit::wiring::Wiring;
use super::emit::{demands, pack};
use super::intake::formula;
use super::intake::formula::Term;
use super::intake::{self, Prepared, limit};
use super::keywords::{self, graph::KeywordGraph, opening, required};
use super::registers::file;
use super::split::Splitter;
use super::split::plan::{Plan, PlanKeyword, Producer};
use super::split::strings::plain_form;
use crate::hir::items;
use crate::hir::items::Item;
use crate::image::confirm::ProgramId;
use crate::image::grams::Owner;
use crate::image::{
    self, HISTORY, KeywordId, Layout, NONE, PREFIX_HISTORY, ReportId, STATE_BITS,
    STATE_HEADER_BYTES, Span, StateBit, Tables,
};
use crate::memory::prove_room;
use crate::{CompileError, Database, ErrorCode, Flags, Horizon, Mode, Pattern, limits, syntax};

/// The most memory that a database of one short literal takes to compile.
const ONE_LITERAL: usize = 100 << 10;

pub enum Shape {
    /// One keyword, whose bytes are at `text` in the sources.
    Plain {
        text: usize,
        len: usize,
    },
    /// The few plain keywords that [`intake::spellings`] gives.
    Word,
    Formula(Vec<Term>),
    Tree(Box<Prepared>),
}

/// The producers that report a pattern. A plain one has one, which takes no allocation.
pub enum Ends {
    One(Producer),
    Many(Vec<Producer>),
}

impl Ends {
    pub fn as_slice(&self) -> &[Producer] {
        match self {
            Self::One(one) => std::slice::from_ref(one),
            Self::Many(many) => many,
        }
    }

    pub fn len(&self) -> usize {
        self.as_slice().len()
    }
}

/// What has become of one pattern.
pub struct PatternEntry {
    pub shape: Shape,
    pub ends: Ends,
    /// `NONE` if it needs no confirming.
    pub confirm: ProgramId,
}

impl PatternEntry {
    pub fn of_tree(prepared: Prepared) -> Self {
        Self {
            shape: Shape::Tree(Box::new(prepared)),
            ends: Ends::Many(Vec::new()),
            confirm: ProgramId::NONE,
        }
    }

    pub fn prepared(&self) -> Option<&Prepared> {
        if let Shape::Tree(prepared) = &self.shape { Some(prepared) } else { None }
    }
}

/// Hands out the bits of a stream's state, in order.
pub struct StateBits(u64);

impl StateBits {
    pub fn take(&mut self, bits: u64) -> StateBit {
        self.0 += bits;
        StateBit((self.0 - bits) as u32)
    }

    /// Moves on to a whole byte, and returns its number.
    pub fn byte(&mut self) -> u32 {
        self.0 = self.0.next_multiple_of(8);
        (self.0 / 8) as u32
    }
}

pub struct Built {
    pub plan: Plan,
    pub entries: Vec<PatternEntry>,
    pub graph: Option<KeywordGraph>,
    pub database: Database,
}

pub fn database(
    compiler: &Compiler<'_>,
    patterns: &[Pattern<'_>],
) -> Result<Database, CompileError> {
    if let [pattern] = patterns
        && compiler.mode == Mode::Block
        && compiler.tuning.filter
        && (pattern.min_offset, pattern.max_offset) == (0, u64::MAX)
        && !pattern.flags.contains(Flags::QUIET)
        && pattern.text.len() <= 4 * image::LONGEST_KEYWORD
        && prove_room(ONE_LITERAL).is_ok()
        && intake::check(pattern).is_ok()
        && let Some(literal) = intake::plain(pattern, &mut Vec::new())
    {
        return pack::single(compiler, pattern, literal, Prior::general());
    }
    Ok(build(compiler, patterns, false)?.database)
}

pub fn build(
    compiler: &Compiler<'_>,
    patterns: &[Pattern<'_>],
    explains: bool,
) -> Result<Built, CompileError> {
    if patterns.is_empty() {
        return Err(CompileError::new(ErrorCode::InvalidArgument, 0, "there are no patterns"));
    }
    if patterns.len() > limits::PATTERNS {
        return Err(limit(format!(
            "there are more patterns than the limit of {}",
            limits::PATTERNS
        )));
    }
    let allowance = &Allowance::new(compiler.memory_limit, patterns)?;
    let mut plan = Plan::new(explains);
    let mut entries = take_in(compiler, patterns, &mut plan, allowance)?;
    let (given, sources) = (patterns.len(), plan.pool.text.len());
    let patterns = &*match compiler.mode {
        Mode::Stream => intake::forerunner::add(patterns, &mut entries, allowance)?,
        _ => patterns.into(),
    };
    plan.history = if compiler.mode == Mode::Stream { history(&entries) } else { *HISTORY.end() };
    split(compiler, patterns, &mut entries, &mut plan, allowance)?;
    let lookbacks = demands::lookbacks(&plan);
    plan.history = demands::history(&plan, &lookbacks);
    allowance.emitting(&plan, 0)?;

    let profiled = compiler.profile.map(Prior::with);
    let (prior, mut layout) = (profiled.as_ref().unwrap_or(Prior::general()), Layout::default());
    let outlets = Outlets::new(patterns, &entries)?;
    let graph = keywords::write(&mut plan, prior, compiler.tuning, allowance, &mut layout)?;
    if compiler.mode != Mode::Block {
        keywords::write_prefixes(&mut plan);
    }
    let wiring = lay_out_state(&mut plan, &entries, &lookbacks, outlets, &mut layout)?;
    wiring.mark_remaining(&mut plan);
    wiring.mark_finished(&mut plan);
    wiring.connect(&mut plan, compiler, &mut layout);
    keywords::write_records(&mut plan, &wiring.keyword_actions);
    write_confirms(&mut plan, &entries, &wiring);
    let filtering = compiler.tuning.filter.then_some(prior);
    write_short_cuts(
        &mut plan,
        &entries,
        &wiring,
        filtering,
        compiler.mode,
        allowance,
        &mut layout,
    )?;

    if !layout.measure(&plan.pool.tables.sections()) {
        return Err(limit("a scratch would be above the limit of 2^31 records of one kind".into()));
    }
    if plan.keywords.len() >= Owner::KEYWORDS {
        return Err(limit(format!(
            "there are more keywords than the limit of {}",
            Owner::KEYWORDS
        )));
    }
    let database = pack::machine(compiler, layout, &plan.pool.tables, &plan.pool.text, sources)?;
    entries.truncate(given);
    Ok(Built { plan, entries, graph, database })
}

/// Writes the nodes and the outlets, and hands out a stream's state to them in the order of
/// [`StateLayout`](image::StateLayout).
fn lay_out_state(
    plan: &mut Plan,
    entries: &[PatternEntry],
    lookbacks: &[u32],
    outlets: Outlets<'_>,
    layout: &mut Layout,
) -> Result<Wiring, CompileError> {
    let header = STATE_HEADER_BYTES[usize::from(!plan.pool.tables.prefixes.is_empty())];
    let (bits, state) = (&mut StateBits(8 * u64::from(header)), &mut layout.state);
    state.live = bits.byte();
    let wiring = Wiring::new(plan, entries, lookbacks, bits);
    state.marks = bits.byte();
    let tables = &mut plan.pool.tables;
    file::take_final_bits(tables, bits);
    demands::take_resting_bits(tables, bits);
    outlets.write(tables, bits);
    layout.register_file = file::take_status_bits(tables, bits);
    state.late = bits.byte();
    bits.take(2 * tables.latecomers.len().next_multiple_of(8) as u64);
    state.payloads = bits.byte();
    Wiring::take_payloads(plan, bits);
    file::take_lanes(&mut plan.pool.tables, &mut layout.register_file, bits);
    if bits.0 >= STATE_BITS {
        return Err(limit("a stream's state would be above the limit of 256 MiB".into()));
    }
    state.history = bits.byte();
    state.size = state.history + plan.history as u32;
    Ok(wiring)
}

fn write_confirms(plan: &mut Plan, entries: &[PatternEntry], wiring: &Wiring) {
    for (report, entry) in ReportId::all(entries.len()).zip(entries) {
        if let Some(program) = entry.prepared().and_then(|prepared| prepared.confirm.as_ref()) {
            wiring.watch(plan, report, entry.ends.as_slice());
            let tables = &mut plan.pool.tables;
            tables.confirm_starts.extend(tables.confirm_starts.is_empty().then_some(0));
            tables.confirm_words.extend(program);
            tables.confirm_starts.push(tables.confirm_words.len() as u32);
        }
    }
}

/// Notes what lets a scan stop early or skip input. `prior` is `None` if there are to be no filters.
fn write_short_cuts(
    plan: &mut Plan,
    entries: &[PatternEntry],
    wiring: &Wiring,
    prior: Option<&Prior>,
    mode: Mode,
    allowance: &Allowance,
    layout: &mut Layout,
) -> Result<(), CompileError> {
    // A combination can be true of data that no pattern matches.
    if !plan.pool.tables.combinations.is_empty() {
        return Ok(());
    }
    layout.shortest =
        plan.shortest(entries.iter().flat_map(|entry| entry.ends.as_slice()).copied());
    // The confirmer has to see all input.
    if plan.pool.tables.watches.is_empty() {
        layout.finishers = finishers(&plan.pool.tables).unwrap_or_default();
        if let Some((prior, openers)) = prior.zip(opening::Openers::new(plan, wiring)) {
            allowance.step(
                openers.most_bytes(plan) + 2 * plan.pool.tables.bytes() + plan.pool.text.len(),
            )?;
            let near_end = near_end(entries).unwrap_or(NONE);
            layout.opening = openers.write(plan, wiring, prior, near_end).unwrap_or_default();
        }
        if let Some(prior) = prior.filter(|_| mode == Mode::Block && entries.len() <= MOST_REQUIRED)
        {
            let ends = entries.iter().flat_map(|entry| entry.ends.as_slice()).copied().collect();
            layout.required = required::write(plan, wiring, ends, prior).unwrap_or_default();
        }
    }
    Ok(())
}

/// If every match ends the data, how far before its end one can start.
fn near_end(entries: &[PatternEntry]) -> Option<u32> {
    entries.iter().try_fold(0, |most, entry| {
        let prepared = entry.prepared().filter(|prepared| prepared.distance.is_none())?;
        Some(items::only_at_end(&[Item::whole(&prepared.root)])?.max(most))
    })
}

/// The run of state bits that say each id has matched, if every id has one and no others lie between.
fn finishers(tables: &Tables) -> Option<Span> {
    let bits = tables
        .reports
        .iter()
        .map(|report| (report.finished.is_some()).then_some(report.finished.0));
    let mut bits: Vec<u32> = bits.collect::<Option<_>>()?;
    bits.sort_unstable();
    bits.dedup();
    let span = Span { start: *bits.first()?, len: bits.len() as u32 };
    (bits.last() == Some(&(span.start + span.len - 1))).then_some(span)
}

/// Refuses a set whose patterns from `first` on are too large even as they are parsed, which takes
/// a small part of the time that preparing them would.
fn weigh(
    patterns: &[Pattern<'_>],
    first: usize,
    allowance: &Allowance,
) -> Result<(), CompileError> {
    let mut weight = 0usize;
    for (index, pattern) in patterns.iter().enumerate().skip(first) {
        if intake::plain(pattern, &mut Vec::new()).is_some() || is_word(pattern, patterns.len()) {
            continue;
        }
        let Ok(parsed) = intake::parse(pattern, allowance) else { break };
        weight = weight.saturating_add(Allowance::weight(syntax::size(&parsed.root)));
        allowance.foresee(weight).map_err(|error| error.in_pattern(index))?;
    }
    Ok(())
}

/// Whether one of `count` patterns is to be a [`Shape::Word`].
fn is_word(pattern: &Pattern<'_>, count: usize) -> bool {
    count >= MANY_WORDS && intake::spellings(pattern).is_some()
}

/// Checks and parses every pattern, and writes the sources.
fn take_in(
    compiler: &Compiler<'_>,
    patterns: &[Pattern<'_>],
    plan: &mut Plan,
    allowance: &Allowance,
) -> Result<Vec<PatternEntry>, CompileError> {
    let (mut entries, mut buffer) = (Vec::with_capacity(patterns.len()), Vec::new());
    let (mut weight, mut is_weighed) = (0, false);
    for (index, pattern) in patterns.iter().enumerate() {
        if !is_weighed && weight > compiler.memory_limit / 64 {
            weigh(patterns, index, allowance)?;
            is_weighed = true;
        }
        let mut shape = || {
            intake::check(pattern)?;
            let plain = intake::plain(pattern, &mut buffer);
            image::sources::write(&mut plan.pool.text, pattern, plain);
            Ok::<_, CompileError>(match plain {
                Some(bytes) => {
                    Shape::Plain { text: plan.pool.text.len() - bytes.len(), len: bytes.len() }
                }
                None if pattern.flags.contains(Flags::COMBINATION) => {
                    allowance.parsing(&pattern.text, 0)?;
                    allowance.hold(Allowance::weight(8 + 4 * pattern.text.len()));
                    Shape::Formula(formula::parse(&pattern.text)?)
                }
                None if is_word(pattern, patterns.len()) => Shape::Word,
                None => {
                    let prepared = intake::prepare(pattern, compiler, allowance)?;
                    weight += Allowance::weight(prepared.size);
                    allowance.hold(prepared.bytes() + Allowance::weight(prepared.size));
                    Shape::Tree(Box::new(prepared))
                }
            })
        };
        let shape = shape().map_err(|error| error.in_pattern(index))?;
        entries.push(PatternEntry {
            shape,
            ends: Ends::Many(Vec::new()),
            confirm: ProgramId::NONE,
        });
    }
    Ok(entries)
}

/// The history that makes streams smallest. A fixed-width stretch that fits in it is one keyword;
/// any other needs a tail, which takes state of its own.
fn history(entries: &[PatternEntry]) -> usize {
    let (mut widths, mut items) = (Vec::new(), Vec::new());
    for prepared in entries
        .iter()
        .filter_map(PatternEntry::prepared)
        .filter(|prepared| HISTORY_VOTERS.contains(&prepared.size))
    {
        items.clear();
        items::flatten(&prepared.root, &mut items);
        for run in items.split(|item| item.width().fixed().is_none_or(|width| width > LONGEST_RUN))
        {
            let classes: Option<Vec<_>> = run
                .iter()
                .map(|item| if let Item::Class(set) = item { Some(*set) } else { None })
                .collect();
            if classes.is_none_or(|classes| plain_form(&classes).is_none()) {
                widths.push(items::width(run).max as usize);
            }
        }
    }
    let bits = |history: &usize| {
        8 * history + TAIL_STATE_BITS * widths.iter().filter(|&width| width > history).count()
    };
    (PREFIX_HISTORY..=*HISTORY.end())
        .step_by(HISTORY_GRAIN)
        .min_by_key(bits)
        .unwrap_or(PREFIX_HISTORY)
}

fn split(
    compiler: &Compiler<'_>,
    patterns: &[Pattern<'_>],
    entries: &mut [PatternEntry],
    plan: &mut Plan,
    allowance: &Allowance,
) -> Result<(), CompileError> {
    let mut splitter = Splitter::new(plan, compiler.mode == Mode::Stream);
    let mut confirms = 0;
    for (index, (PatternEntry { shape, ends, confirm }, pattern)) in
        entries.iter_mut().zip(patterns).enumerate()
    {
        match &*shape {
            Shape::Formula(_) => {}
            &Shape::Plain { text, len } => {
                if let Some(source) = splitter.common_run(pattern, text..text + len) {
                    *ends = Ends::Many(source.producers);
                    continue;
                }
                let keyword =
                    PlanKeyword::plain(text, len, pattern.flags.contains(Flags::CASELESS));
                let keywords = &mut splitter.plan.keywords;
                *ends = Ends::One(Producer::Keyword(KeywordId::new(keywords.len())));
                keywords.push(PlanKeyword {
                    anchored: pattern.max_offset <= len as u64,
                    limit: pattern.max_offset,
                    ..keyword
                });
            }
            Shape::Word => {
                allowance.cutting(splitter.plan, 0, 0)?;
                *ends = spell_out(pattern, splitter.plan);
            }
            Shape::Tree(prepared) => {
                let allowed = allowance.cutting(splitter.plan, prepared.bytes(), prepared.size);
                allowed.map_err(|error| error.in_pattern(index))?;
                let known = splitter.plan.keywords.len();
                splitter.strict = prepared.confirm.is_some();
                if splitter.strict {
                    (*confirm, confirms) = (ProgramId(confirms), confirms + 1);
                }
                let start_bits = match (compiler.mode, compiler.horizon) {
                    _ if !prepared.tracks_starts => 0,
                    // One bit more than the horizon, since the largest value means "past it".
                    (Mode::Stream, Horizon::Small) if prepared.min_length <= u16::MAX.into() => 17,
                    (Mode::Stream, Horizon::Small | Horizon::Medium)
                        if prepared.min_length <= u32::MAX.into() =>
                    {
                        33
                    }
                    _ => 56,
                };
                let source = match prepared.is_whole() {
                    true => splitter.whole_pattern(prepared, start_bits),
                    false => splitter.pattern(&prepared.root),
                };
                *ends = Ends::Many(source.producers);
                allowance.hold_spelled(&splitter.plan.keywords[known..]);
            }
        }
    }
    Ok(())
}

/// Adds a keyword for each spelling of a [`Shape::Word`].
fn spell_out(pattern: &Pattern<'_>, plan: &mut Plan) -> Ends {
    let add = |spelling: &Vec<u8>| {
        let keyword = PlanKeyword::plain(plan.pool.text.len(), spelling.len(), true);
        plan.pool.text.extend(spelling);
        plan.keywords.push(PlanKeyword { limit: pattern.max_offset, ..keyword });
        Producer::Keyword(KeywordId::new(plan.keywords.len() - 1))
    };
    Ends::Many(intake::spellings(pattern).unwrap_or_default().iter().map(add).collect())
}
