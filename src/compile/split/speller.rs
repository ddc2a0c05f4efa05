//! Spells the start of a row of items out as fixed strings of classes, which become keywords.
//!
//! An *exact* spelling matches just what those items do. A *guard* only has to be found in every
//! match: its strings may stop early.

use super::strings::{Beside, ClassString, Exact, literal_byte, plain_form};
use crate::byteset::ByteSet;
use crate::compile::cost::thresholds::*;
use crate::hir::items::Item;
use crate::syntax::{Expr, Look, UNBOUNDED};

/// A string that is being spelled.
#[derive(Clone, Default)]
struct Partial {
    /// Its `after` holds a look ahead until the next class comes and is narrowed by it: `a(?=[bc])[cd]`
    /// becomes `ac`.
    string: ClassString,
    /// Whether it has stopped short of the items.
    stopped: bool,
    /// A string that is longer than the history must be plain. This is whether it is caseless, from the
    /// first letter that shows it.
    case: Option<bool>,
}

/// What comes before the items.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Preceding {
    /// Nothing: a match may start anywhere.
    Anywhere,
    /// The start of the data.
    Start,
    /// An earlier part of the pattern.
    Inside,
}

#[derive(Clone, Copy)]
pub struct Speller {
    pub preceding: Preceding,
    /// The longest string with classes in it, and the longest plain one.
    pub width: usize,
    pub plain_width: usize,
    /// The most strings.
    pub count: usize,
}

fn strings_of(partials: Vec<Partial>) -> Vec<ClassString> {
    let mut strings: Vec<ClassString> =
        partials.into_iter().map(|partial| partial.string).collect();
    strings.sort_unstable();
    strings.dedup();
    strings
}

/// The strings, less those that another is found in wherever they are; `None` if one is empty.
fn covering(partials: Vec<Partial>) -> Option<Vec<ClassString>> {
    let mut strings = strings_of(partials);
    // In sorted order, a string that another begins with comes just before it.
    strings.dedup_by(|long, short| {
        (long.anchored, long.before, None) == (short.anchored, short.before, short.after)
            && long.classes.starts_with(&short.classes)
    });
    strings.iter().all(|string| !string.classes.is_empty()).then_some(strings)
}

fn stop(partials: &mut [Partial]) {
    partials.iter_mut().for_each(|partial| partial.stopped = true);
}

impl Speller {
    fn begin(&self) -> Vec<Partial> {
        let string =
            ClassString { anchored: self.preceding == Preceding::Start, ..ClassString::default() };
        vec![Partial { string, ..Partial::default() }]
    }

    /// Spells out as many items as can be done exactly.
    pub fn exact(mut self, items: &[Item<'_>]) -> Exact {
        let (mut partials, mut used) = (self.begin(), 0);
        // What to fall back on if the strings end up as no keywords, as a bare `\b` does: the last ones that
        // were, and the items that they used.
        let mut settled = None;
        // Likewise the strings before an optional part multiplied them, and their rate. They are dropped
        // once the longer ones prove rarer.
        let mut fewer: Option<(Vec<Partial>, usize, f32)> = None;
        let rate = |partials: &[Partial]| -> f32 {
            partials.iter().map(|partial| partial.string.rate()).sum()
        };
        for item in items {
            if let Item::Class(set) = item {
                if !partials.iter_mut().all(|partial| self.has_room(partial, set)) {
                    break;
                }
                self.class(&mut partials, set);
            } else {
                if item.width().max == UNBOUNDED {
                    break;
                }
                // More strings are worth less once there is a rare one.
                let rate_before = if used == 0 { 1.0 } else { rate(&partials) };
                let rare = rate_before < VERY_RARE;
                let own = if let Item::Group { node: Expr::Alt(branches), .. } = item {
                    (STRINGS_PER_BRANCH * branches.len())
                        .max((item.size() / POSITIONS_PER_STRING).min(MOST_NESTED))
                } else {
                    0
                };
                let count = if rare {
                    partials.len().max(MOST_RARE_STRINGS)
                } else {
                    self.count.max(partials.len()).max(own)
                };
                let mut longer = partials.clone();
                Self { count, ..self }.item(&mut longer, item);
                if longer.iter().any(|partial| partial.stopped) {
                    break;
                }
                let before = std::mem::replace(&mut partials, longer);
                let were_keywords = settled.is_none()
                    && before.iter().all(|partial| !partial.string.classes.is_empty());
                if fewer.is_none() && were_keywords && partials.len() > before.len() {
                    fewer = Some((before.clone(), used, rate_before));
                }
                settled.get_or_insert((before, used));
                self.count = self.count.max(partials.len());
            }
            used += 1;
            if partials.iter().all(|partial| self.is_keyword(&partial.string)) {
                settled = None;
            }
            fewer.take_if(|(.., before)| rate(&partials) < *before * WORTH_MORE_STRINGS);
        }
        let (mut partials, mut used) = settled.unwrap_or((partials, used));
        // In `aws_?(secret)?_?\s+`, the longer strings occur only where `aws` does, and a tail follows anyway.
        if let Some((few, earlier, _)) =
            fewer.filter(|(few, ..)| used < items.len() && partials.len() >= 2 * few.len())
        {
            (partials, used) = (few, earlier);
        }
        let strings = strings_of(partials);
        Exact { rate: strings.iter().map(ClassString::rate).sum(), strings, used }
    }

    /// Whether a string's sides, if it has any, have bytes to stand beside and fit in the history.
    fn is_keyword(&self, string: &ClassString) -> bool {
        !string.has_sides() || (1..self.width).contains(&string.classes.len())
    }

    /// Strings of which every match of the items begins with one; `None` if one would be empty.
    pub fn prefixes<'a>(self, items: impl Iterator<Item = Item<'a>>) -> Option<Vec<ClassString>> {
        covering(self.partials(items))
    }

    /// The same with no test of the byte after. A guard is never late, so that its tail can start in time.
    pub fn guard<'a>(self, items: impl Iterator<Item = Item<'a>>) -> Option<Vec<ClassString>> {
        let mut partials = self.partials(items);
        partials.iter_mut().for_each(|partial| partial.string.after = None);
        covering(partials)
    }

    /// Spells the items out until every string has stopped.
    fn partials<'a>(self, items: impl Iterator<Item = Item<'a>>) -> Vec<Partial> {
        let mut partials = self.begin();
        for item in items {
            self.item(&mut partials, &item);
            if partials.iter().all(|partial| partial.stopped) {
                break;
            }
        }
        partials
    }

    fn has_room(&self, partial: &mut Partial, set: &ByteSet) -> bool {
        let classes = &partial.string.classes;
        if partial.string.before.is_some() || classes.len() < self.width {
            return classes.len() + usize::from(partial.string.before.is_some()) < self.width;
        }
        if classes.len() == self.width {
            let Some(caseless) = plain_form(classes) else { return false };
            let is_letter = |set: &ByteSet| set.iter().any(|byte| byte.is_ascii_alphabetic());
            partial.case = classes.iter().any(is_letter).then_some(caseless);
        }
        classes.len() < self.plain_width
            && partial.string.after.is_none()
            && literal_byte(set).is_some_and(|(byte, caseless)| {
                !byte.is_ascii_alphabetic() || *partial.case.get_or_insert(caseless) == caseless
            })
    }

    fn class(&self, partials: &mut Vec<Partial>, set: &ByteSet) {
        partials.retain_mut(|partial| {
            partial.stopped = partial.stopped || !self.has_room(partial, set);
            if partial.stopped {
                return true;
            }
            let set = *set & partial.string.after.take().map_or(ByteSet::ALL, |after| after.set);
            partial.string.classes.push(set);
            !set.is_empty()
        });
    }

    fn item(&self, partials: &mut Vec<Partial>, item: &Item<'_>) {
        match *item {
            Item::Class(set) => self.class(partials, &set),
            Item::Gap { set, min, max } => self.repeat(partials, &Expr::Class(set), min, max),
            Item::Group { node, min, max } => self.repeat(partials, node, min, max),
        }
    }

    fn node(&self, partials: &mut Vec<Partial>, node: &Expr) {
        if partials.iter().all(|partial| partial.stopped) {
            return;
        }
        match node {
            Expr::Class(set) => self.class(partials, set),
            Expr::Literal { bytes, caseless } => {
                let bytes = &bytes[..bytes.len().min(self.plain_width + 1)];
                bytes
                    .iter()
                    .for_each(|&byte| self.class(partials, &ByteSet::of_literal(byte, *caseless)));
            }
            Expr::Concat(parts) => parts.iter().for_each(|part| self.node(partials, part)),
            Expr::Alt(branches) => {
                let (mut all, open): (Vec<_>, Vec<_>) =
                    partials.iter().cloned().partition(|partial| partial.stopped);
                for branch in branches {
                    let mut taken = open.clone();
                    self.node(&mut taken, branch);
                    all.append(&mut taken);
                    if all.len() > self.count {
                        return stop(partials);
                    }
                }
                *partials = all;
            }
            Expr::Repeat { node, min, max, .. } => self.repeat(partials, node, *min, *max),
            &Expr::Look(Look::Before { set, edge }) => self.before(partials, Beside { set, edge }),
            &Expr::Look(Look::After { set, edge }) if !set.is_empty() => {
                for partial in partials.iter_mut().filter(|partial| !partial.stopped) {
                    partial.string.after = Some(Beside { set, edge }.and(partial.string.after));
                }
            }
            _ => stop(partials),
        }
    }

    fn repeat(&self, partials: &mut Vec<Partial>, node: &Expr, min: u32, max: u32) {
        let is_run =
            matches!(node, Expr::Class(set) if *set != ByteSet::ALL && literal_byte(set).is_none());
        let most = if is_run { LONGEST_RUN } else { self.plain_width as u32 };
        (0..min.min(most)).for_each(|_| self.node(partials, node));
        // A string for each length of a gap only crowds the filters with copies of one keyword.
        let is_crowding =
            |partial: &Partial| !partial.string.anchored && !partial.string.classes.is_empty();
        let is_loose = matches!(node, Expr::Class(_)) && max - min > MOST_LENGTHS;
        if min > most || is_loose && partials.iter().any(is_crowding) {
            return stop(partials);
        }
        let mut longest: Vec<Partial> = match min < max {
            true => partials.extract_if(.., |partial| !partial.stopped).collect(),
            false => return,
        };
        for extra in 0..max - min {
            if longest.is_empty()
                || extra >= MOST_UNBOUNDED_COPIES && max == UNBOUNDED
                || partials.len() + 2 * longest.len() > self.count
            {
                stop(&mut longest);
                break;
            }
            partials.extend(longest.iter().cloned());
            self.node(&mut longest, node);
            partials.extend(longest.extract_if(.., |partial| partial.stopped));
        }
        partials.append(&mut longest);
    }

    fn before(&self, partials: &mut Vec<Partial>, look: Beside) {
        partials.retain_mut(|partial| {
            let ClassString { classes, anchored, before, .. } = &mut partial.string;
            let side = look.and(*before);
            let is_start = classes.is_empty() && side.set.is_empty();
            partial.stopped |=
                classes.len() > self.width || is_start && self.preceding == Preceding::Inside;
            match classes.last_mut() {
                _ if partial.stopped => true,
                Some(last) => {
                    *last = *last & look.set;
                    !last.is_empty()
                }
                None if *anchored || is_start => {
                    (*anchored, *before) = (true, None);
                    side.edge
                }
                None => {
                    *before = Some(side);
                    true
                }
            }
        });
    }
}
