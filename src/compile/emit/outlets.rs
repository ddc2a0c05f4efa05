//! Decides how each pattern's matches reach the callback. Report `i` is that of pattern `i`.
//!
//! Most go straight there. An id gets an outlet only if it needs one: to merge several ways of
//! matching, to carry a start, to wait or be confirmed, or to feed a combination.

use crate::compile::hash::Map;
use crate::compile::intake::Prepared;
use crate::compile::intake::formula;
use crate::compile::intake::formula::Term;
use crate::compile::{PatternEntry, Shape, StateBits};
use crate::image::confirm::ProgramId;
use crate::image::{
    Bounds, BoundsId, Combination, Delay, LatecomerId, NONE, Outlet, OutletId, Report, ReportId,
    Role, Rule, RuleId, Span, StateBit, Tables,
};
use crate::{CompileError, ErrorCode, Flags, Pattern};

/// Patterns that share an id and a voice are a *group*, and report as one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Voice {
    Loud,
    /// Next in order, since its late bit must follow the loud group's.
    Forerunner,
    Quiet,
    /// A combination, with its index: each is a group by itself.
    Formula(u32),
}

/// What combinations ask of an id.
#[derive(Default)]
struct Asked {
    combinations: Vec<u32>,
    /// Its number among the `circles`.
    circle: u32,
    matched: Option<StateBit>,
}

/// Operands that combinations tie together, directly or not: `1 & 2` and `2 | 3` make one circle. If
/// one operand's match comes late, it changes what its combinations say, so they all wait together.
#[derive(Clone, Copy)]
struct Circle {
    /// Whether any can turn up late.
    is_unsettled: bool,
    /// In `lists`: the confirm programs of their patterns.
    programs: Span,
}

pub struct Outlets<'a> {
    patterns: &'a [Pattern<'a>],
    entries: &'a [PatternEntry],
    /// The patterns' indexes, in order of id and then of voice.
    order: Vec<u32>,
    asked: Map<u32, Asked>,
    circles: Vec<Circle>,
}

impl<'a> Outlets<'a> {
    /// Checks that patterns which share an id agree, and that formulas name suitable ids.
    pub fn new(
        patterns: &'a [Pattern<'a>],
        entries: &'a [PatternEntry],
    ) -> Result<Self, CompileError> {
        let (order, asked, circles) = Default::default();
        let mut outlets = Self { patterns, entries, order, asked, circles };
        let mut order: Vec<u32> = (0..patterns.len() as u32).collect();
        order.sort_by_key(|&index| patterns[index as usize].id);
        for same in order.chunk_by_mut(|&a, &b| patterns[a as usize].id == patterns[b as usize].id)
        {
            if same.len() > 1 {
                outlets.agree(same)?;
                same.sort_by_key(|&index| outlets.voice(index));
            }
        }
        outlets.order = order;
        for (number, (index, terms)) in outlets.formulas().enumerate() {
            for (id, offset) in operands(terms) {
                let members = outlets.members(id);
                let refuse = |why: &str| {
                    Err(formula::error(offset, format!("id {id} {why}")).in_pattern(index))
                };
                match members.last().map(|&last| &entries[last as usize].shape) {
                    None => return refuse("is not the id of any pattern"),
                    Some(Shape::Formula(_)) => return refuse("is itself a combination"),
                    _ => outlets.asked.entry(id).or_default().combinations.push(number as u32),
                }
            }
        }
        Ok(outlets)
    }

    fn voice(&self, index: u32) -> Voice {
        match &self.entries[index as usize].shape {
            Shape::Formula(_) => Voice::Formula(index),
            Shape::Tree(prepared) if prepared.is_forerunner => Voice::Forerunner,
            _ if self.has(index, Flags::QUIET) => Voice::Quiet,
            _ => Voice::Loud,
        }
    }

    fn has(&self, index: u32, flag: Flags) -> bool {
        self.patterns[index as usize].flags.contains(flag)
    }

    /// Checks the patterns that share an id.
    fn agree(&self, same: &[u32]) -> Result<(), CompileError> {
        let is_plain = |&index: &u32| matches!(self.voice(index), Voice::Loud | Voice::Quiet);
        let mut plain = same.iter().copied().filter(is_plain);
        let once = plain.next().is_some_and(|first| self.has(first, Flags::SINGLEMATCH));
        let Some(odd) = plain.find(|&index| self.has(index, Flags::SINGLEMATCH) != once) else {
            return Ok(());
        };
        let id = self.patterns[odd as usize].id;
        let message =
            format!("the patterns with id {id} must all have SINGLEMATCH, or none of them");
        Err(CompileError::new(ErrorCode::InvalidArgument, 0, message).in_pattern(odd as usize))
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
                        members.extend(self.members(id));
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
        Span::append(&mut tables.lists, programs.filter(|program| program.is_some()).map(u32::from))
    }

    fn members(&self, id: u32) -> &[u32] {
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
            Report {
                id: pattern.id,
                finished: StateBit::NONE,
                bounds: BoundsId(bounds),
                rule: RuleId::NONE,
            }
        }));
        let (order, patterns) = (std::mem::take(&mut self.order), self.patterns);
        for mut same in order.chunk_by(|&a, &b| patterns[a as usize].id == patterns[b as usize].id)
        {
            while let Some(&first) = same.first() {
                let voice = self.voice(first);
                let (group, rest) =
                    same.split_at(same.partition_point(|&i| self.voice(i) == voice));
                let is_foreseen = rest.first().is_some_and(|&i| self.voice(i) == Voice::Forerunner);
                self.write_group(group, is_foreseen, tables, bits);
                same = rest;
            }
        }
        for (index, terms) in self.formulas() {
            let terms = terms.iter().map(|term| match *term {
                Term::Operand(id, _) => {
                    self.asked[&id].matched.expect("every operand has an outlet").0
                }
                Term::Operator(operator) => operator as u32,
            });
            // A quiet combination has nothing to report, but keeps its number.
            let formula = match self.patterns[index].flags.contains(Flags::QUIET) {
                true => Span::default(),
                false => Span::append(&mut tables.lists, terms),
            };
            tables.combinations.push(Combination { formula, report: ReportId::new(index) });
        }
    }

    /// The circle that a group belongs to, if it feeds any combination.
    fn circle(&self, group: &[u32]) -> Option<Circle> {
        if self.asked.is_empty() || self.voice(group[0]) == Voice::Forerunner {
            return None;
        }
        let asked = self.asked.get(&self.patterns[group[0] as usize].id)?;
        Some(self.circles[asked.circle as usize])
    }

    /// What a group's match near the end of a window waits for, as in [`Outlet::waits`].
    fn waits(&self, group: &[u32], is_foreseen: bool) -> u8 {
        let newline = |&index: &u32| {
            self.entries[index as usize].prepared().is_none_or(Prepared::can_end_at_newline)
        };
        let has_last_line = self.prepared(group).any(Prepared::has_last_line);
        let is_overtaken =
            self.has(group[0], Flags::SINGLEMATCH) && has_last_line && group.iter().any(newline);
        // These may turn up in the next window, with an earlier start for the same end.
        let is_late_start = |&index: &u32| {
            self.has(index, Flags::SOM_LEFTMOST)
                && self.entries[index as usize].prepared().is_some_and(Prepared::ends_late)
        };
        let condition = if is_foreseen { Outlet::IF_FORESEEN } else { 0 };
        match (group.len() > 1 && group.iter().any(is_late_start), is_overtaken) {
            _ if self.circle(group).is_some_and(|circle| circle.is_unsettled) => {
                Delay::UntilSettled as u8
            }
            (false, false) => Delay::Never as u8,
            (false, true) => Delay::AfterNewline as u8,
            (true, true) => Delay::UntilSettled as u8,
            // A match that has waited leaves no mark, so it waits for every pattern that could repeat it.
            _ if has_last_line => Delay::UntilSettled as u8 | condition,
            _ => Delay::ForNextByte as u8 | condition,
        }
    }

    /// Gives each pattern of a group the rule that leads to the next outlet. Returns the same rule
    /// for a match that has been through its own.
    fn write_rules(&self, group: &[u32], leftmost: bool, tables: &mut Tables) -> Rule {
        let outlet = OutletId::new(tables.outlets.len());
        let bare = Rule {
            min_length: 0,
            width: NONE,
            confirm: ProgramId::NONE,
            outlet,
            role: Role::Ordinary as u32,
        };
        for &index in group {
            let entry = &self.entries[index as usize];
            let mut rule = match &entry.shape {
                Shape::Plain { len, .. } => Rule { width: *len as u32, ..bare },
                _ => entry.prepared().map_or(bare, |prepared| Rule {
                    min_length: prepared.min_length,
                    width: prepared.width.unwrap_or(NONE),
                    confirm: entry.confirm,
                    ..bare
                }),
            };
            if self.voice(index) == Voice::Forerunner {
                rule.role = Role::Forerunner as u32;
            } else if leftmost && !self.has(index, Flags::SOM_LEFTMOST) {
                rule.role = Role::Startless as u32;
            }
            tables.reports[index as usize].rule =
                RuleId(Span::append(&mut tables.rules, [rule]).start);
        }
        bare
    }

    /// `is_foreseen`: the next group is this one's forerunners.
    fn write_group(
        &mut self,
        group: &[u32],
        is_foreseen: bool,
        tables: &mut Tables,
        bits: &mut StateBits,
    ) {
        let (id, entry) = (self.patterns[group[0] as usize].id, &self.entries[group[0] as usize]);
        let (voice, once) = (self.voice(group[0]), self.has(group[0], Flags::SINGLEMATCH));
        let leftmost = group.iter().any(|&index| self.has(index, Flags::SOM_LEFTMOST));
        let finished = if once { bits.take(1) } else { StateBit::NONE };
        group.iter().for_each(|&index| tables.reports[index as usize].finished = finished);

        let merges = group.len() > 1 || entry.ends.len() > 1 && !matches!(entry.shape, Shape::Word);
        let repeats = self.prepared(group).any(Prepared::may_repeat);
        let confirms = self.prepared(group).any(|prepared| prepared.confirm.is_some());
        let checks = confirms || self.prepared(group).any(|prepared| prepared.min_length != 0);
        let (circle, waits) = (self.circle(group), self.waits(group, is_foreseen));
        // A finished id reports nothing more, which does away with duplicates of any kind.
        let late = waits != Delay::Never as u8
            || confirms
            || repeats && !once
            || voice == Voice::Forerunner;
        let is_direct = !(merges && !once || late || checks || leftmost || circle.is_some());
        if matches!(voice, Voice::Formula(_)) || voice == Voice::Loud && is_direct {
            return;
        }

        let bare = self.write_rules(group, leftmost, tables);
        let late = late.then(|| {
            let rule = RuleId(Span::append(&mut tables.rules, [bare]).start);
            let report = Span::append(
                &mut tables.reports,
                [Report { id, finished, bounds: BoundsId::ANY, rule }],
            );
            Span::append(&mut tables.latecomers, [ReportId(report.start)]).start
        });
        let (rivals, awaits) = match circle {
            Some(circle) => (circle.programs, Outlet::EARLIER | Outlet::LEVEL),
            None if once || group.len() > 1 => {
                let awaits = u8::from(once) * Outlet::EARLIER + u8::from(leftmost) * Outlet::LEVEL;
                (self.programs(group, tables), awaits)
            }
            None => Default::default(),
        };
        let asked = circle.and_then(|_| self.asked.get_mut(&id));
        let (matched, combinations) = asked.map_or((StateBit::NONE, Span::default()), |asked| {
            asked.combinations.dedup();
            let combinations = Span::append(&mut tables.lists, asked.combinations.iter().copied());
            (*asked.matched.get_or_insert_with(|| bits.take(2)), combinations)
        });
        let has_memo = waits != Delay::Never as u8 && (leftmost || confirms);
        tables.outlets.push(Outlet {
            id,
            finished,
            late: late.map_or(LatecomerId::NONE, LatecomerId),
            matched,
            memo: if has_memo { bits.take((2 * Outlet::MEMO_BITS).into()) } else { StateBit::NONE },
            combinations,
            rivals,
            quiet: (voice != Voice::Loud).into(),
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
