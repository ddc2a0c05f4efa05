//! The regex crate's `RegexSet`, which tells which rules match a block but not where.
//!
//! Its syntax reads some PCRE text differently (`$`, `\v`, `[[]`), so each rule is written out
//! afresh from its syntax tree.

use super::{Selection, blocks};
use crate::race::{Engine, Entry, Scanner, timed};
use crate::rules::{self, Assertion, Bytes, Rule, Tree};
use crate::traffic::Corpus;
use anyhow::Result;
use libmfa::Mode;
use regex::bytes::{RegexSet, RegexSetBuilder};
use std::collections::HashSet;

/// For the compiled set and for its lazy DFA. The crate's defaults would cripple it on large sets.
const MEMORY: usize = 256 << 20;

struct Compiled {
    set: RegexSet,
    ids: Vec<u32>,
    mode: Mode,
    left_out: HashSet<u32>,
}

pub fn compile(rules: &[Rule], mode: Mode) -> Result<Entry> {
    let Selection { taken, left_out } = Selection::new(rules, |rule| {
        spell(&rules::tree(rule).ok()?.filter(|_| rules::is_plain(rule))?, true)
    })?;
    let (ids, texts): (_, Vec<_>) = taken.into_iter().map(|(rule, text)| (rule.id, text)).unzip();
    let mut builder = RegexSetBuilder::new(texts);
    builder.unicode(false).size_limit(MEMORY).dfa_size_limit(MEMORY).nest_limit(u32::MAX);
    let (set, seconds) = timed(|| builder.build());
    Ok(Entry::new("RegexSet", seconds, Compiled { set: set?, ids, mode, left_out }))
}

fn class(set: Bytes) -> String {
    let starts = set.iter().filter(|&byte| byte == 0 || !set.contains(byte - 1));
    let ends = set.iter().filter(|&byte| byte == 255 || !set.contains(byte + 1));
    let ranges: String =
        starts.zip(ends).map(|(low, high)| format!(r"\x{low:02x}-\x{high:02x}")).collect();
    if ranges.is_empty() { r"[^\x00-\xff]".to_owned() } else { format!("[{ranges}]") }
}

/// The node in the regex crate's syntax, if it has a spelling there. Since ends are not reported,
/// an assertion that is `last` in its rule may consume what it looks at.
fn spell(node: &Tree, last: bool) -> Option<String> {
    Some(match node {
        Tree::Byte(set) => class(*set),
        Tree::Sequence(parts) => {
            let each = parts.iter().enumerate();
            each.map(|(at, part)| spell(part, last && at + 1 == parts.len()))
                .collect::<Option<_>>()?
        }
        Tree::Choice(branches) => {
            let each = branches.iter().map(|branch| spell(branch, last));
            format!("(?:{})", each.collect::<Option<Vec<_>>>()?.join("|"))
        }
        Tree::Repeat { body, min, max } => {
            let max = max.map_or(String::new(), |max| max.to_string());
            format!("(?:{}){{{min},{max}}}", spell(body, false)?)
        }
        Tree::Assertion(assertion) => String::from(match assertion {
            Assertion::Start => r"\A",
            Assertion::LineStart => "(?m:^)",
            Assertion::End => r"\z",
            Assertion::LastLineEnd if last => r"\n?\z",
            Assertion::LineEnd => "(?m:$)",
            Assertion::WordEdge => r"\b",
            Assertion::NoWordEdge => r"\B",
            Assertion::LastLineEnd | Assertion::Other => return None,
        }),
        Tree::Group { .. } | Tree::Reference(_) | Tree::Superset(_) => return None,
    })
}

impl Engine for Compiled {
    fn scanner<'s>(&'s self, corpus: &'s Corpus) -> Result<Scanner<'s>> {
        let corpus = blocks(corpus, self.mode);
        Ok(Box::new(move |sink| {
            for (unit, packet) in corpus.packets().enumerate() {
                self.set
                    .matches(packet.data)
                    .iter()
                    .for_each(|at| sink.hit(unit, self.ids[at], 0, 0));
            }
            Ok(())
        }))
    }

    fn tells_offsets(&self) -> bool {
        false
    }

    fn left_out(&self) -> HashSet<u32> {
        self.left_out.clone()
    }
}
