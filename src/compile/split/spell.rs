//! Makes keywords of the items that are worth one, and chains of the strings that are too common.

use std::ops::Range;

use super::Splitter;
use super::plan::{EVERYWHERE, Producer, START, Source};
use super::speller::{Preceding, Speller};
use super::strings::ClassString;
use crate::byteset::ByteSet;
use crate::compile::cost::thresholds::*;
use crate::hir::items::Item;
use crate::hir::measure::is_counted;
use crate::image::{ChainStep, HISTORY, LONGEST_KEYWORD};
use crate::syntax::{Expr, Look, UNBOUNDED};
use crate::{Flags, Pattern};

impl<'a> Splitter<'a, '_> {
    /// The cost above which a keyword is not worth having.
    pub fn weak(&self) -> f32 {
        if self.plan.always_running < MOST_ALWAYS_RUNNING { WEAK } else { WEAK_WITHOUT_CHAINS }
    }

    /// The ends of a plain pattern, whose bytes are at `text` in the pool, if it is a run of one
    /// common byte. That matches at every offset of a longer run, which a filter would take one by one.
    pub fn common_run(&mut self, pattern: &Pattern<'_>, text: Range<usize>) -> Option<Source> {
        let bytes = &self.plan.pool.text[text];
        let is_run = bytes.len() > 1 && bytes.iter().all(|&byte| byte == bytes[0]);
        if !is_run || pattern.max_offset != u64::MAX || self.plan.always_running >= MOST_RUN_CHAINS
        {
            return None;
        }
        let set = ByteSet::of_literal(bytes[0], pattern.flags.contains(Flags::CASELESS));
        let run = ClassString::new(vec![set; bytes.len()]);
        (run.cost() > WEAK).then(|| self.keywords(vec![run]))
    }

    pub fn speller(&self, source: &Source) -> Speller {
        let width = self.plan.history;
        let (preceding, plain_width) = match source {
            _ if source.is(EVERYWHERE) => (Preceding::Anywhere, LONGEST_KEYWORD),
            _ if source.is(START) => (Preceding::Start, LONGEST_KEYWORD),
            _ => (Preceding::Inside, *HISTORY.end()),
        };
        Speller { preceding, width, plain_width, count: MOST_STRINGS }
    }

    /// Matches the first items outright, if nothing comes before them and they are rare.
    pub(super) fn rare_start(
        &mut self,
        source: &Source,
        items: &[Item<'a>],
    ) -> Option<(Source, usize)> {
        if source.is(EVERYWHERE)
            && items[0] == Item::whole(&Expr::Look(Look::START))
            && items.len() > 1
        {
            return Some((Source::start(), 1));
        }
        let speller = self.speller(source);
        let exact = (speller.preceding != Preceding::Inside).then(|| speller.exact(items))?;
        let only_anchor = matches!(&exact.strings[..], [ClassString { classes, anchored: true, .. }] if classes.is_empty());
        let used = exact.used;
        (used != 0 && (only_anchor || exact.rate < RARE && exact.cost() < self.weak()))
            .then(|| (self.keywords(exact.strings), used))
    }

    /// Tests a rare keyword at the offsets of a source that wakes many tails already.
    pub(super) fn keyword_in_crowd(
        &mut self,
        source: &Source,
        items: &[Item<'a>],
    ) -> Option<(Source, usize)> {
        let speller = self.speller(source);
        let applies = speller.preceding == Preceding::Inside && matches!(items[0], Item::Class(_));
        let keyword = (applies && self.is_busy(source)).then(|| speller.exact(items))?;
        let used = keyword.used;
        (used != 0
            && keyword.rate < RARE
            && keyword.cost() < WEAK
            && (source.rate > DENSE || keyword.is_solid()))
        .then(|| (self.join(source.clone(), ByteSet::EMPTY, 0, 0, keyword), used))
    }

    /// The ends of all the items, if those before `i` are too common for a keyword but make one with
    /// the first bytes of a long gap at `i`.
    pub(super) fn run_into_keyword(
        &mut self,
        source: &Source,
        items: &[Item<'a>],
        i: usize,
    ) -> Option<Source> {
        let Item::Gap { set, min: min @ RUN_IN_KEYWORD.., max } = items[i] else { return None };
        if !(source.is(EVERYWHERE) || source.is(START))
            || i > MOST_BEFORE_RUN
            || min == max && !is_counted(min, max)
        {
            return None;
        }
        let run = Item::Gap { set, min: RUN_IN_KEYWORD, max: RUN_IN_KEYWORD };
        let keyword = self.speller(source).exact(&[&items[..i], &[run]].concat());
        (keyword.used == i + 1 && keyword.cost() < self.weak()).then(|| {
            let less = |count| if count == UNBOUNDED { count } else { count - RUN_IN_KEYWORD };
            let rest = [&[Item::Gap { set, min: less(min), max: less(max) }], &items[i + 1..]];
            let source = self.keywords(keyword.strings);
            self.sequence(source, &rest.concat())
        })
    }

    /// The ends of some strings, wherever they start.
    pub fn keywords(&mut self, strings: Vec<ClassString>) -> Source {
        let width = strings.first().map(|string| string.classes.len());
        let single =
            strings.iter().all(|string| string.anchored && Some(string.classes.len()) == width);
        let mut common = ByteSet::EMPTY;
        let mut sources = Vec::new();
        for string in strings {
            let (rate, weak) = (string.rate(), !string.anchored && string.cost() > self.weak());
            match string.classes[..] {
                [] => sources.push(if string.anchored {
                    Source::start()
                } else {
                    Source::everywhere()
                }),
                [_, ..]
                    if weak && string.has_sides() && string.classes.len() < ChainStep::MOST - 1 =>
                {
                    sources.push(self.sided_chain(&string));
                }
                [set] if weak => common |= set,
                [_, ..] if weak && !string.has_sides() => {
                    sources.push(self.anywhere(&string.classes))
                }
                [.., last] => {
                    let producers = vec![Producer::Keyword(self.plan.keyword(string))];
                    sources.push(Source { producers, rate, last, single });
                }
            }
        }
        if !common.is_empty() {
            sources.push(self.anywhere(&[common]));
        }
        Source { single, ..Source::union(sources) }
    }

    /// The ends of a string that is too common to be a keyword.
    fn anywhere(&mut self, classes: &[ByteSet]) -> Source {
        let item = |run: &[ByteSet]| Item::Gap {
            set: run[0],
            min: run.len() as u32,
            max: run.len() as u32,
        };
        let items: Vec<Item<'a>> = classes.chunk_by(ByteSet::eq).map(item).collect();
        let (source, used) = self
            .chain(&Source::everywhere(), &items)
            .expect("classes from everywhere make a chain");
        self.tail(source, &items[used..])
    }
}
