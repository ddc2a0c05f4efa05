//! Decides how each pattern's matches reach the callback. Report `i` is that of pattern `i`.
//!
//! Most go straight there. An id gets an outlet only if it needs one: to merge several ways of
//! matching, to carry a start, to wait or be confirmed, or to feed a combination.

use crate::compile::hash::Map;
use crate::compile::intake::Prepared;
use crate::compile::intake::formula;
use crate::compile::intake::formula::Term;
use crate::compile::{Entry, Shape, StateBits};
use crate::image::{Bounds, Combination, NONE, Outlet, Report, Rule, Span, Tables};
use crate::{CompileError, ErrorCode, Flags, Pattern};

/// What combinations ask of an id.
#[derive(Default)]
struct Asked {
    combinations: Vec<u32>,
    /// Its number among the `circles`.
    circle: u32,
    matched: u32,
}

/// Operands that combinations tie together, at first or further hand. One that waits is late for
/// all its combinations, so they all wait together.
#[derive(Clone, Copy)]
struct Circle {
    /// Whether any can turn up late.
    is_unsettled: bool,
    /// In `lists`: the confirm programs of their patterns.
    programs: Span,
}

pub struct Outlets<'a> {
    patterns: &'a [Pattern<'a>],
    entries: &'a [Entry],
    /// The patterns' indexes, in order of id.
    order: Vec<u32>,
    asked: Map<u32, Asked>,
    circles: Vec<Circle>,
}

impl<'a> Outlets<'a> {
    /// Checks that patterns which share an id agree, and that formulas name suitable ids.
    pub fn new(patterns: &'a [Pattern<'a>], entries: &'a [Entry]) -> Result<Self, CompileError> {
        let mut order: Vec<u32> = (0..patterns.len() as u32).collect();
        order.sort_by_key(|&index| patterns[index as usize].id);
        let mut outlets =
            Self { patterns, entries, order, asked: Map::default(), circles: Vec::new() };
        for pair in outlets.order.windows(2) {
            let (first, second) = (&patterns[pair[0] as usize], &patterns[pair[1] as usize]);
            if first.id == second.id {
                agree(first, second).map_err(|error| error.in_pattern(pair[1] as usize))?;
            }
        }
        for (number, (index, terms)) in outlets.formulas().enumerate() {
            for (id, offset) in operands(terms) {
                let group = outlets.group(id);
                let refuse = |why: &str| {
                    Err(formula::error(offset, format!("id {id} {why}")).in_pattern(index))
                };
                match group.first().map(|&first| &entries[first as usize].shape) {
                    None => return refuse("is not the id of any pattern"),
                    Some(Shape::Formula(_)) => return refuse("is itself a combination"),
                    _ => outlets.asked.entry(id).or_default().combinations.push(number as u32),
                }
            }
        }
        Ok(outlets)
    }

    fn formulas(&self) -> impl Iterator<Item = (usize, &'a [Term])> + use<'a> {
        self.entries.iter().enumerate().filter_map(|(index, entry)| match &entry.shape {
            Shape::Formula(terms) => Some((index, &terms[..])),
            _ => None,
        })
    }

    fn find_circles(&mut self, tables: &mut Tables) {
        let formulas: Vec<&[Term]> = self.formulas().map(|(_, terms)| terms).collect();
        let (mut done, mut met) = (vec![false; formulas.len()], Map::default());
        for first in 0..formulas.len() {
            let (mut pending, mut members) = (vec![first as u32], Vec::new());
            while let Some(number) = pending.pop() {
                if std::mem::replace(&mut done[number as usize], true) {
                    continue;
                }
                for (id, _) in operands(formulas[number as usize]) {
                    if met.insert(id, ()).is_none() {
                        let asked = self.asked.entry(id).or_default();
                        asked.circle = self.circles.len() as u32;
                        pending.extend(&asked.combinations);
                        members.extend(self.group(id));
                    }
                }
            }
            let is_unsettled = self.prepared(&members).any(Prepared::is_late);
            self.circles.push(Circle { is_unsettled, programs: self.programs(&members, tables) });
        }
    }

    /// Lists the confirm programs of some patterns.
    fn programs(&self, group: &[u32], tables: &mut Tables) -> Span {
        let programs = group.iter().map(|&index| self.entries[index as usize].confirm);
        Span::append(&mut tables.lists, programs.filter(|&program| program != NONE))
    }

    fn group(&self, id: u32) -> &[u32] {
        let id_of = |index: &u32| self.patterns[*index as usize].id;
        &self.order[self.order.partition_point(|i| id_of(i) < id)
            ..self.order.partition_point(|i| id_of(i) <= id)]
    }

    fn prepared(&self, group: &[u32]) -> impl Iterator<Item = &'a Prepared> {
        group.iter().filter_map(|&index| self.entries[index as usize].prepared())
    }

    /// Writes the reports, rules, outlets and combinations, and takes their marks from `bits`.
    pub fn write(mut self, tables: &mut Tables, bits: &mut StateBits) {
        self.find_circles(tables);
        let mut bounds = Map::default();
        tables.bounds.push(Bounds { min: 0, max: u64::MAX });
        tables.reports.extend(self.patterns.iter().map(|pattern| {
            let own = Bounds { min: pattern.min_offset, max: pattern.max_offset };
            let bounds = match own == tables.bounds[0] {
                true => 0,
                false => *bounds
                    .entry(own)
                    .or_insert_with(|| Span::append(&mut tables.bounds, [own]).start),
            };
            Report { id: pattern.id, finished: NONE, bounds, rule: NONE }
        }));
        let (order, patterns) = (std::mem::take(&mut self.order), self.patterns);
        for group in order.chunk_by(|&a, &b| patterns[a as usize].id == patterns[b as usize].id) {
            self.write_id(group, tables, bits);
        }
        for (index, terms) in self.formulas() {
            let terms = terms.iter().map(|term| match *term {
                Term::Operand(id, _) => self.asked[&id].matched,
                Term::Operator(operator) => operator,
            });
            if !self.patterns[index].flags.contains(Flags::QUIET) {
                let formula = Span::append(&mut tables.lists, terms);
                tables.combinations.push(Combination { formula, report: index as u32 });
            } else {
                // It has nothing to say, but keeps its number.
                tables
                    .combinations
                    .push(Combination { formula: Span::default(), report: index as u32 });
            }
        }
    }

    fn write_id(&mut self, group: &[u32], tables: &mut Tables, bits: &mut StateBits) {
        let (pattern, entry) =
            (&self.patterns[group[0] as usize], &self.entries[group[0] as usize]);
        let has = |flag| pattern.flags.contains(flag);
        let (once, leftmost, quiet) =
            (has(Flags::SINGLEMATCH), has(Flags::SOM_LEFTMOST), has(Flags::QUIET));
        let finished = if once { bits.take(1) } else { NONE };
        group.iter().for_each(|&index| tables.reports[index as usize].finished = finished);

        let merges = group.len() > 1 || entry.ends.len() > 1 && !matches!(entry.shape, Shape::Word);
        let late = self.prepared(group).any(Prepared::is_late);
        let repeats = self.prepared(group).any(Prepared::may_repeat);
        let confirms = self.prepared(group).any(|prepared| prepared.confirm.is_some());
        let checks = confirms || self.prepared(group).any(|prepared| prepared.min_length != 0);
        let newline = |&index: &u32| {
            self.entries[index as usize].prepared().is_none_or(Prepared::can_end_at_newline)
        };
        let overtaken =
            once && self.prepared(group).any(Prepared::has_last_line) && group.iter().any(newline);
        let asked = if self.asked.is_empty() { None } else { self.asked.get(&pattern.id) };
        let circle = asked.map(|asked| self.circles[asked.circle as usize]);
        let waits = match circle {
            Some(circle) if circle.is_unsettled => Outlet::UNTIL_SETTLED,
            _ if leftmost && late && group.len() > 1 => Outlet::UNTIL_SETTLED,
            _ if overtaken => Outlet::AFTER_NEWLINE,
            _ => Outlet::NEVER,
        };
        // A finished id reports nothing more, which does away with duplicates of any kind.
        let late = waits != Outlet::NEVER || confirms || repeats && !once;
        if matches!(entry.shape, Shape::Formula(_))
            || !(merges && !once || late || checks || leftmost || quiet || circle.is_some())
        {
            return;
        }

        let outlet = tables.outlets.len() as u32;
        let bare = Rule { min_length: 0, width: NONE, confirm: NONE, outlet, reserved: 0 };
        for &index in group {
            let entry = &self.entries[index as usize];
            let rule = match &entry.shape {
                Shape::Plain { len, .. } => Rule { width: *len as u32, ..bare },
                _ => entry.prepared().map_or(bare, |prepared| Rule {
                    min_length: prepared.min_length,
                    width: prepared.width.unwrap_or(NONE),
                    confirm: entry.confirm,
                    ..bare
                }),
            };
            tables.reports[index as usize].rule = Span::append(&mut tables.rules, [rule]).start;
        }
        let late = late.then(|| {
            let rule = Span::append(&mut tables.rules, [bare]).start;
            let report = Span::append(
                &mut tables.reports,
                [Report { id: pattern.id, finished, bounds: 0, rule }],
            );
            Span::append(&mut tables.latecomers, [report.start]).start
        });
        let (rivals, awaits) = match circle {
            Some(circle) => (circle.programs, Outlet::EARLIER | Outlet::LEVEL),
            None if once || group.len() > 1 => {
                let awaits = u8::from(once) * Outlet::EARLIER + u8::from(leftmost) * Outlet::LEVEL;
                (self.programs(group, tables), awaits)
            }
            None => Default::default(),
        };
        let asked = self.asked.get_mut(&pattern.id);
        let (matched, combinations) = asked.map_or((NONE, Span::default()), |asked| {
            asked.matched = bits.take(2);
            asked.combinations.dedup();
            (asked.matched, Span::append(&mut tables.lists, asked.combinations.iter().copied()))
        });
        tables.outlets.push(Outlet {
            id: pattern.id,
            finished,
            late: late.unwrap_or(NONE),
            matched,
            memo: if waits != Outlet::NEVER && (leftmost || confirms) {
                bits.take((2 * Outlet::MEMO_BITS).into())
            } else {
                NONE
            },
            combinations,
            rivals,
            quiet: quiet.into(),
            leftmost: leftmost.into(),
            waits,
            awaits: if rivals.len == 0 { 0 } else { awaits },
        });
    }
}

fn operands(terms: &[Term]) -> impl Iterator<Item = (u32, usize)> {
    terms.iter().filter_map(|term| {
        if let Term::Operand(id, offset) = *term { Some((id, offset)) } else { None }
    })
}

/// Checks two patterns that share an id.
fn agree(first: &Pattern<'_>, second: &Pattern<'_>) -> Result<(), CompileError> {
    let id = first.id;
    if first.flags.contains(Flags::COMBINATION) || second.flags.contains(Flags::COMBINATION) {
        return Err(formula::error(
            0,
            format!("id {id} is a combination's, which no other pattern may share"),
        ));
    }
    let flags = [
        (Flags::SINGLEMATCH, "SINGLEMATCH"),
        (Flags::SOM_LEFTMOST, "SOM_LEFTMOST"),
        (Flags::QUIET, "QUIET"),
    ];
    match flags
        .into_iter()
        .find(|&(flag, _)| first.flags.contains(flag) != second.flags.contains(flag))
    {
        Some((_, name)) => {
            let message =
                format!("the patterns with id {id} must all have {name}, or none of them");
            Err(CompileError::new(ErrorCode::InvalidArgument, 0, message))
        }
        None => Ok(()),
    }
}
