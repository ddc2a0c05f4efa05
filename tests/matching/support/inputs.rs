//! Inputs made of the patterns' own pieces: matches, near misses, parts of both, and filler.

use fastrand::Rng;
use libmfa::Flags;

use super::case::Rule;
use super::reference::holds;
use super::tree::Tree;
use super::{one_in, pick};

struct Writer<'a> {
    rng: &'a mut Rng,
    alphabet: &'a [u8],
    out: Vec<u8>,
    /// Where writing stops, near enough.
    limit: usize,
    utf8: bool,
    /// What the capture groups were given, for back-references to repeat.
    captured: Vec<Vec<u8>>,
}

pub fn input(rng: &mut Rng, rules: &[Rule], alphabet: &[u8], longest: usize) -> Vec<u8> {
    let length = pick(rng, &[4, 20, 60, 200, 600, longest]).min(longest);
    let length = rng.usize(length / 4..=length) - usize::from(length <= 4);
    let utf8 = rules.iter().any(|rule| rule.options.flags.contains(Flags::UTF8));
    let mut writer =
        Writer { rng, alphabet, out: Vec::new(), limit: longest, utf8, captured: Vec::new() };
    while writer.out.len() < length {
        let rule = &rules[writer.rng.usize(..rules.len())];
        writer.piece(&rule.tree, length);
    }
    if !utf8 {
        return writer.out;
    }
    // Damage may have broken characters, which PCRE2 will not judge, or made ones on which
    // Unicode's versions differ.
    let listed = |c| {
        rules.iter().any(|rule| {
            rule.tree.any(&|t| matches!(t, Tree::Text(_, likely) if likely.contains(c)))
        })
    };
    let characters = writer.out.utf8_chunks().flat_map(|chunk| chunk.valid().chars());
    characters.filter(|&c| c.is_ascii() || listed(c)).collect::<String>().into_bytes()
}

/// Rising offsets at which to cut an input: none, a few, or one every so many bytes.
pub fn cuts(rng: &mut Rng, length: usize) -> Vec<usize> {
    let mut cuts: Vec<usize> = match rng.u8(..6) {
        0 => (0..rng.usize(..4)).map(|_| rng.usize(..=length)).collect(),
        1 => (0..length / 12 + 2).map(|_| rng.usize(..=length)).collect(),
        2 => (0..=length).step_by(pick(rng, &[2, 3, 7, 16, 63, 64, 65, 1460, 2048])).collect(),
        3 => (0..6).map(|_| length.saturating_sub(rng.usize(..4))).collect(),
        _ => {
            let first = rng.usize(..=length.saturating_sub(300));
            (first..=length).take(300).collect()
        }
    };
    cuts.sort();
    cuts
}

impl Writer<'_> {
    fn piece(&mut self, tree: &Tree, length: usize) {
        let start = self.out.len();
        self.captured.clear();
        match self.rng.u8(..12) {
            0 => {
                let (byte, run) =
                    (pick(self.rng, &[b'#', self.alphabet[0]]), self.rng.usize(..=length / 2));
                self.out.resize(start + run, byte);
            }
            1 | 2 => {
                let run = pick(self.rng, &[1, 2, 8, length / 4]);
                self.out.extend((0..run).map(|_| pick(self.rng, self.alphabet)));
            }
            3 => self.out.push(pick(self.rng, b"\n\n #")),
            4 | 5 => {
                let part = self.rng.choice(tree.children()).unwrap_or(tree);
                self.sample(part);
            }
            6..9 => {
                self.sample(tree);
                self.damage(start);
            }
            _ => self.sample(tree),
        }
    }

    fn damage(&mut self, start: usize) {
        let Some(at) = self.rng.choice(start..self.out.len()) else { return };
        let byte = pick(self.rng, self.alphabet);
        match self.rng.u8(..6) {
            0 => self.out.truncate(at),
            1 => drop(self.out.remove(at)),
            2 => self.out.insert(at, byte),
            3 => self.out[at] ^= 0x20,
            4 => self.out[at..].iter_mut().for_each(|byte| *byte = byte.to_ascii_uppercase()),
            _ => self.out[at] = byte,
        }
    }

    /// Writes something that the tree is likely to match.
    fn sample(&mut self, tree: &Tree) {
        let start = self.out.len();
        match tree {
            _ if start >= self.limit => {}
            Tree::Bytes(bytes) => self.out.extend(bytes),
            Tree::Class { .. } | Tree::Named(_) => {
                let tries = [self.alphabet, self.alphabet, self.alphabet, b"#1x "];
                let tries = tries.map(|bytes| pick(self.rng, bytes));
                self.out.push(tries.into_iter().find(|&b| holds(tree, b)).unwrap_or(match tree {
                    Tree::Class { listed, negated: false } => listed[0],
                    _ => b'#',
                }));
            }
            Tree::Anchor(_) => {
                self.out.extend(one_in(self.rng, 3).then(|| pick(self.rng, b"\n\n ")))
            }
            Tree::Sequence(parts) => parts.iter().for_each(|part| self.sample(part)),
            Tree::Either(_) | Tree::Conditional(_) => {
                let branch = self.rng.choice(tree.children()).unwrap();
                self.sample(branch);
            }
            Tree::Repeat { body, min, max, .. } => {
                let far = if one_in(self.rng, 10) { self.limit / 3 } else { 6 };
                let max = max.unwrap_or(min + self.rng.usize(..=far));
                let inside = self.rng.usize(*min..=max);
                let times =
                    pick(self.rng, &[*min, max, inside, inside, min.saturating_sub(1), max + 1]);
                for _ in 0..times {
                    let before = self.out.len();
                    self.sample(body);
                    if self.out.len() == before && one_in(self.rng, 2) {
                        break;
                    }
                }
            }
            Tree::Group(opening, _) if opening.contains(['=', '!']) && self.rng.bool() => {}
            Tree::Group(opening, body) => {
                self.sample(body);
                self.captured.extend((*opening == "(").then(|| self.out[start..].to_vec()));
            }
            Tree::Text(_, likely) => match self.rng.choice(likely.chars().collect::<Vec<_>>()) {
                Some(c) if self.utf8 => self.out.extend(c.to_string().bytes()),
                Some(c) => self.out.push(c as u8),
                None => {}
            },
            Tree::Again(_) => {
                self.out.extend(self.rng.choice(&self.captured).into_iter().flatten())
            }
        }
    }
}
