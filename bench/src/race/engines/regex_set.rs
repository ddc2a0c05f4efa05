//! The regex crate's `RegexSet`, which tells which rules match a block but not where.
//!
//! Its syntax reads some PCRE text differently (`$`, `\v`, `[[]`), so each rule is written out
//! afresh from its syntax tree.

use super::{Selection, blocks};
use crate::race::{Engine, Entry, Scanner, timed};
use crate::rules::{self, Rule};
use crate::traffic::Corpus;
use anyhow::Result;
use libmfa::byteset::ByteSet;
use libmfa::syntax::{self, Look, Node, UNBOUNDED};
use libmfa::{Flags, Mode};
use regex::bytes::{RegexSet, RegexSetBuilder};
use std::collections::HashSet;
use std::sync::LazyLock;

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

fn class(set: &ByteSet) -> String {
    let starts = set.iter().filter(|&byte| byte == 0 || !set.contains(byte - 1));
    let ends = set.iter().filter(|&byte| byte == 255 || !set.contains(byte + 1));
    let ranges: String =
        starts.zip(ends).map(|(low, high)| format!(r"\x{low:02x}-\x{high:02x}")).collect();
    if ranges.is_empty() { r"[^\x00-\xff]".to_owned() } else { format!("[{ranges}]") }
}

/// The node in the regex crate's syntax, if it has a spelling there. Since ends are not reported,
/// an assertion that is `last` in its rule may consume what it looks at.
fn spell(node: &Node, last: bool) -> Option<String> {
    static ASSERTIONS: LazyLock<[(Node, &str); 5]> = LazyLock::new(|| {
        let parse = |text: &str| syntax::parse(text.as_bytes(), Flags::NONE).expect("valid").root;
        [r"\A", r"\z", r"\b", r"\B", "(?m:$)"].map(|text| (parse(text), text))
    });
    if let Some((_, text)) = ASSERTIONS.iter().find(|known| known.0 == *node) {
        return Some((*text).to_owned());
    }
    Some(match node {
        Node::Class(set) => class(set),
        Node::Literal { bytes, caseless: false } => rules::escape(bytes),
        Node::Literal { bytes, caseless: true } => format!("(?i:{})", rules::escape(bytes)),
        Node::Concat(parts) => {
            let each = parts.iter().enumerate();
            each.map(|(at, part)| spell(part, last && at + 1 == parts.len()))
                .collect::<Option<_>>()?
        }
        Node::Alt(branches) => {
            let each = branches.iter().map(|branch| spell(branch, last));
            format!("(?:{})", each.collect::<Option<Vec<_>>>()?.join("|"))
        }
        Node::Repeat { node, min, max, .. } => {
            let max = if *max == UNBOUNDED { String::new() } else { max.to_string() };
            format!("(?:{}){{{min},{max}}}", spell(node, false)?)
        }
        Node::Look(Look::Before { set, edge: true }) if *set == ByteSet::one(b'\n') => {
            "(?m:^)".to_owned()
        }
        Node::Look(Look::LastLine) if last => r"\n?\z".to_owned(),
        _ => return None,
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
