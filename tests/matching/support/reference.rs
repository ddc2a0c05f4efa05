//! The naive matcher: carries the set of all partial matches through the tree, node by node.
//!
//! It follows the definitions and shares no idea with the engine: no automaton, no keywords.

use std::collections::HashMap;

use libmfa::Flags;

use super::Spans;
use super::case::Rule;
use super::tree::Tree;

/// A partial match: it began at `from`, has reached `at`, and has used this many edits.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Partial {
    at: usize,
    edits: u32,
    from: usize,
}

#[derive(Clone, Copy)]
struct Matcher<'a> {
    input: &'a [u8],
    caseless: bool,
    dotall: bool,
    multiline: bool,
    distance: u32,
    /// Whether an edit may insert or delete a byte, as well as replace one.
    shifts: bool,
}

/// Always `Some`: it has the shape of an oracle, which may decline.
pub fn spans(rule: &Rule, input: &[u8]) -> Option<Spans> {
    let has = |flag| rule.options.flags.contains(flag);
    let matcher = Matcher {
        input,
        caseless: has(Flags::CASELESS),
        dotall: has(Flags::DOTALL),
        multiline: has(Flags::MULTILINE),
        distance: rule.options.edit_distance.max(rule.options.hamming_distance),
        shifts: rule.options.edit_distance > 0,
    };
    let starts_matter = has(Flags::SOM_LEFTMOST) || rule.options.min_length > 0;
    let start = |at| Partial { at, edits: 0, from: if starts_matter { at } else { 0 } };
    let mut spans = Spans::new();
    for end in matcher.run(&rule.tree, (0..=input.len()).map(start).collect()) {
        spans.entry(end.at).and_modify(|from| *from = end.from.min(*from)).or_insert(end.from);
    }
    Some(spans)
}

/// Whether a class, as a pattern without flags reads it, holds the byte.
pub fn holds(class: &Tree, byte: u8) -> bool {
    let plain = Matcher {
        input: &[],
        caseless: false,
        dotall: false,
        multiline: false,
        distance: 0,
        shifts: false,
    };
    plain.holds(class, byte)
}

fn is_word(byte: u8) -> bool {
    byte == b'_' || byte.is_ascii_alphanumeric()
}

/// Keeps only the earliest start for each place and count of edits.
fn tidy(mut partials: Vec<Partial>) -> Vec<Partial> {
    partials.sort();
    partials.dedup_by_key(|partial| (partial.at, partial.edits));
    partials
}

impl Matcher<'_> {
    fn run(mut self, tree: &Tree, mut live: Vec<Partial>) -> Vec<Partial> {
        match tree {
            _ if live.is_empty() => live,
            Tree::Bytes(bytes) => {
                bytes.iter().fold(live, |live, &wanted| self.step(live, |b| self.same(wanted, b)))
            }
            Tree::Class { .. } | Tree::Named(_) => self.step(live, |byte| self.holds(tree, byte)),
            Tree::Anchor(anchor) => {
                live = self.with_insertions(live);
                live.retain(|partial| self.anchored(anchor, partial.at));
                self.with_insertions(live)
            }
            Tree::Sequence(parts) => parts.iter().fold(live, |live, part| self.run(part, live)),
            Tree::Either(branches) => {
                tidy(branches.iter().flat_map(|branch| self.run(branch, live.clone())).collect())
            }
            Tree::Repeat { body, min, max, suffix: "" | "?" } => {
                let live = (0..*min).fold(live, |live, _| self.run(body, live));
                self.run_up_to(body, live, max.map_or(usize::MAX, |max| max - min))
            }
            Tree::Group(opening, body) => {
                match *opening {
                    "(" => {}
                    "(?i:" | "(?-i:" => self.caseless = !opening.contains('-'),
                    "(?s:" | "(?-s:" => self.dotall = !opening.contains('-'),
                    "(?m:" | "(?-m:" => self.multiline = !opening.contains('-'),
                    _ => panic!("{opening} is not regular"),
                }
                self.run(body, live)
            }
            _ => panic!("{tree} is not regular"),
        }
    }

    /// The partial matches after zero to `times` rounds of `body`.
    fn run_up_to(self, body: &Tree, mut live: Vec<Partial>, times: usize) -> Vec<Partial> {
        let mut best = HashMap::new();
        for round in 0..=times {
            // One that an earlier round reached from as early a start can add nothing.
            live.retain(|partial| {
                let from = best.entry((partial.at, partial.edits)).or_insert(usize::MAX);
                std::mem::replace(from, partial.from.min(*from)) > partial.from
            });
            if live.is_empty() || round == times {
                break;
            }
            live = self.run(body, live);
        }
        tidy(best.into_iter().map(|((at, edits), from)| Partial { at, edits, from }).collect())
    }

    /// One byte of the pattern.
    fn step(self, mut live: Vec<Partial>, wanted: impl Fn(u8) -> bool) -> Vec<Partial> {
        if self.distance == 0 {
            live.retain_mut(|partial| {
                partial.at += 1;
                self.input.get(partial.at - 1).is_some_and(|&byte| wanted(byte))
            });
            return live;
        }
        let mut next = Vec::new();
        for Partial { at, edits, from } in self.with_insertions(live) {
            if let Some(&byte) = self.input.get(at) {
                next.push(Partial { at: at + 1, edits: edits + u32::from(!wanted(byte)), from });
            }
            next.extend(self.shifts.then_some(Partial { at, edits: edits + 1, from }));
        }
        self.with_insertions(next)
    }

    fn with_insertions(self, live: Vec<Partial>) -> Vec<Partial> {
        let most = if self.shifts { self.distance } else { 0 };
        let longer = |p: Partial| {
            (0..=most).map(move |n| Partial { at: p.at + n as usize, edits: p.edits + n, ..p })
        };
        let possible = |p: &Partial| p.edits <= self.distance && p.at <= self.input.len();
        tidy(live.into_iter().flat_map(longer).filter(possible).collect())
    }

    fn same(self, wanted: u8, byte: u8) -> bool {
        wanted == byte || self.caseless && wanted.eq_ignore_ascii_case(&byte)
    }

    fn holds(self, class: &Tree, byte: u8) -> bool {
        match class {
            Tree::Class { listed, negated } => {
                listed.iter().any(|&l| self.same(l, byte)) != *negated
            }
            Tree::Named('.') => self.dotall || byte != b'\n',
            Tree::Named(letter) => {
                let member = match letter.to_ascii_lowercase() {
                    'd' => byte.is_ascii_digit(),
                    's' => b" \t\n\x0b\x0c\r".contains(&byte),
                    _ => is_word(byte),
                };
                member != letter.is_ascii_uppercase()
            }
            _ => panic!("{class} is no class"),
        }
    }

    fn anchored(self, anchor: &str, at: usize) -> bool {
        let (before, after) = self.input.split_at(at);
        let word = |byte: Option<&u8>| byte.copied().is_some_and(is_word);
        match anchor {
            "^" if self.multiline => at == 0 || before.ends_with(b"\n") && !after.is_empty(),
            "$" if self.multiline => after.is_empty() || after.starts_with(b"\n"),
            "^" | r"\A" => at == 0,
            "$" | r"\Z" => after.is_empty() || after == b"\n",
            r"\z" => after.is_empty(),
            r"\b" => word(before.last()) != word(after.first()),
            r"\B" => word(before.last()) == word(after.first()),
            _ => panic!("{anchor} is no anchor"),
        }
    }
}
