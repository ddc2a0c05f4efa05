//! Random regular patterns, made to be awkward: a tiny alphabet and a shared stock of words, so
//! that pieces overlap, and counts that sit on the edges of machine words.

use fastrand::Rng;
use libmfa::Flags;

use super::case::{Case, Rule};
use super::tree::Tree;
use super::{inputs, one_in, pick};

const ALPHABETS: [&[u8]; 8] = [
    b"ab",
    b"abc",
    b"aabbc\n",
    b"abAB \n",
    b"abcdefgh1 \n",
    b"\0\xffa",
    b"aA@`[{\xe1\xc1\n*",
    b"abcdefghijklmnopqrstuvwxyzQZ019_/.\r\n",
];
const EDGES: [usize; 20] =
    [7, 8, 9, 15, 16, 17, 31, 32, 33, 63, 64, 65, 127, 128, 129, 255, 256, 257, 1000, 2100];
const ANCHORS: [&str; 10] = ["^", "^", "$", "$", r"\b", r"\b", r"\B", r"\A", r"\z", r"\Z"];
const SCOPES: [&str; 7] = ["(", "(?i:", "(?-i:", "(?s:", "(?-s:", "(?m:", "(?-m:"];

pub struct Generator<'r> {
    pub rng: &'r mut Rng,
    pub alphabet: &'static [u8],
    /// Bounds on the length of a fresh word.
    pub word_lengths: (usize, usize),
    /// How many of the `EDGES` a count may be.
    pub edges: usize,
    pub anchors: bool,
    words: Vec<Vec<u8>>,
}

impl<'r> Generator<'r> {
    pub fn new(rng: &'r mut Rng) -> Self {
        Self {
            alphabet: pick(rng, &ALPHABETS),
            word_lengths: pick(rng, &[(1, 2), (1, 3), (1, 6), (3, 9), (4, 20)]),
            edges: pick(rng, &[0, 6, 12, 12, 18, 20]),
            anchors: rng.bool(),
            words: Vec::new(),
            rng,
        }
    }

    pub fn one_in(&mut self, times: usize) -> bool {
        one_in(self.rng, times)
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        pick(self.rng, choices)
    }

    /// From `least` to `most` things.
    pub fn some<T>(
        &mut self,
        least: usize,
        most: usize,
        mut one: impl FnMut(&mut Self) -> T,
    ) -> Vec<T> {
        (0..self.rng.usize(least..=most)).map(|_| one(self)).collect()
    }

    fn letters(&mut self, least: usize, most: usize) -> Vec<u8> {
        self.some(least, most, |this| this.pick(this.alphabet))
    }

    /// A new word, or one that repeats, holds or overlaps an earlier one.
    pub fn word(&mut self) -> Tree {
        let (least, most) = self.word_lengths;
        let fresh = self.letters(least, most);
        let known = self.rng.choice(&self.words).unwrap_or(&fresh);
        let (head, tail) = known.split_at(self.rng.usize(..known.len()));
        let word = match self.rng.u8(..12) {
            0 | 1 => known.clone(),
            2 if tail.len() >= least => tail.to_vec(),
            3 => [tail, &fresh].concat(),
            4 => [&fresh, head].concat(),
            5 => [head, &fresh].concat(),
            6 => fresh[..fresh.len().min(2)].iter().copied().cycle().take(fresh.len()).collect(),
            _ => fresh,
        };
        self.words.extend((word.len() <= 2 * most).then(|| word.clone()));
        Tree::Bytes(word)
    }

    pub fn class(&mut self) -> Tree {
        match self.rng.u8(..10) {
            0..3 => Tree::Named('.'),
            3 => Tree::Named(self.pick(&['w', 'W', 's', 'S', 'd', 'D'])),
            4 => Tree::Bytes(self.letters(1, 1)),
            5..8 => Tree::Class { listed: self.letters(1, 2), negated: true },
            _ => Tree::Class { listed: self.letters(2, 5), negated: false },
        }
    }

    pub fn anchor(&mut self) -> Tree {
        Tree::Anchor(self.pick(&ANCHORS))
    }

    fn count(&mut self, edges: usize) -> usize {
        if edges == 0 || self.rng.bool() { self.rng.usize(..5) } else { self.pick(&EDGES[..edges]) }
    }

    /// `body` under a quantifier whose counts are small or among the first `edges`.
    pub fn repeated(&mut self, body: Tree, edges: usize) -> Tree {
        let (a, b) = (self.count(edges), self.count(edges));
        let (min, max) = self.pick(&[
            (0, None),
            (0, None),
            (1, None),
            (0, Some(1)),
            (a, None),
            (a, Some(a)),
            (0, Some(a)),
            (a.min(b), Some(a.max(b))),
            (a, Some(a + b)),
        ]);
        Tree::Repeat { body: Box::new(body), min, max, suffix: self.pick(&["", "", "", "?"]) }
    }

    pub fn gap(&mut self) -> Tree {
        let class = self.class();
        self.repeated(class, self.edges)
    }

    /// Any regular expression.
    pub fn tree(&mut self, depth: usize) -> Tree {
        match self.rng.u8(..if depth == 0 { 8 } else { 18 }) {
            0..3 => self.word(),
            3 | 4 => self.class(),
            5 if self.anchors => self.anchor(),
            5..8 => self.gap(),
            8..12 => Tree::Sequence(self.some(2, 4, |this| this.tree(depth - 1))),
            12..14 => Tree::Either(self.some(2, 3, |this| {
                if this.one_in(10) { Tree::EMPTY } else { this.tree(depth - 1) }
            })),
            14 => self.tree(depth - 1).group(self.pick(&SCOPES)),
            _ => {
                // Counts multiply, so only one of two nested repeats may be large.
                let large = depth == 1 && self.one_in(4);
                let all = self.edges;
                self.edges = if large { 0 } else { all.min(12) };
                let body = self.tree(depth - 1);
                self.edges = all;
                self.repeated(body, if large { all.min(12) } else { 0 })
            }
        }
    }

    /// Keywords with gaps between them, the shape of most real rules.
    pub fn chain(&mut self) -> Tree {
        let mut parts = Vec::new();
        parts.extend(self.one_in(5).then_some(Tree::Anchor("^")));
        parts.extend(self.one_in(5).then(|| self.gap()));
        for link in 0..self.rng.usize(1..=4) {
            parts.extend((link > 0).then(|| self.gap()));
            parts.extend(self.one_in(12).then(|| self.tree(1)));
            parts.extend((self.anchors && self.one_in(8)).then(|| self.anchor()));
            parts.push(self.keyword());
            parts.extend((self.anchors && self.one_in(8)).then(|| self.anchor()));
        }
        parts.extend(self.one_in(4).then(|| self.gap()));
        Tree::Sequence(parts)
    }

    /// A short pattern that is often a candidate, and often decided only much later.
    pub fn undecided(&mut self) -> Tree {
        (self.alphabet, self.word_lengths) = (b"aabbc \n", (1, 2));
        let start = if self.one_in(3) { self.class().repeat(0, None) } else { Tree::EMPTY };
        let mut parts = vec![start, self.word()];
        parts.extend(self.one_in(3).then(|| self.anchor()));
        if !self.one_in(3) {
            let far = Tree::Sequence(vec![self.gap(), self.word(), self.word()]);
            parts.insert(self.rng.usize(1..=parts.len()), far.group(self.pick(&["(?=", "(?!"])));
        }
        Tree::Sequence(parts)
    }

    pub fn keyword(&mut self) -> Tree {
        match self.rng.u8(..10) {
            0 => Tree::Either(self.some(2, 4, Self::word)),
            1 => Tree::Sequence(vec![self.word(), self.class(), self.word()]),
            2 => Tree::Sequence(vec![self.word(), self.word().group(self.pick(&SCOPES[1..3]))]),
            _ => self.word(),
        }
    }

    /// Rules with random flags and limits. Some share an id, and some a tree.
    pub fn rules(&mut self, count: usize, mut tree: impl FnMut(&mut Self) -> Tree) -> Vec<Rule> {
        let rarity = self.pick(&[3, 8, 8, usize::MAX]);
        let mut rules: Vec<Rule> = Vec::new();
        for index in 0..count {
            let earlier = self.rng.choice(&rules);
            let shape = match earlier {
                Some(earlier) if self.one_in(12) => earlier.tree.clone(),
                _ => tree(self),
            };
            let mut rule = Rule::new(index as u32 * 7, shape, Flags::NONE);
            let options = &mut rule.options;
            let shared = earlier.filter(|_| self.one_in(rarity)).map(|earlier| &earlier.options);
            options.id = shared.map_or(options.id, |shared| shared.id);
            for flag in [Flags::SINGLEMATCH, Flags::SOM_LEFTMOST] {
                if shared.map_or(self.one_in(rarity), |shared| shared.flags.contains(flag)) {
                    options.flags |= flag;
                }
            }
            if shared.is_some() && self.one_in(4) {
                let bits = options.flags.bits() ^ Flags::SOM_LEFTMOST.bits();
                options.flags = Flags::from_bits(bits).unwrap();
            }
            for flag in [Flags::CASELESS, Flags::DOTALL, Flags::MULTILINE] {
                options.flags |= if self.one_in(3) { flag } else { Flags::NONE };
            }
            let scale = self.pick(&[4, 12, 40, 300, 3000]);
            if self.one_in(rarity) {
                options.min_offset = self.rng.u64(..scale);
            }
            if self.one_in(rarity) {
                options.max_offset = options.min_offset + self.rng.u64(..scale);
            }
            if self.one_in(rarity.saturating_mul(2)) {
                let length = rule.tree.shortest() as u64 + self.rng.u64(..scale.min(40));
                options.min_length = length.min(options.max_offset);
            }
            rules.push(rule);
        }
        rules
    }

    /// Gives the rule an edit or Hamming distance, too small to erase a whole match.
    pub fn add_distance(&mut self, Rule { tree, options }: &mut Rule) {
        let distance = self.rng.u32(1..=3).min(tree.shortest().saturating_sub(1) as u32);
        (options.edit_distance, options.hamming_distance) =
            self.pick(&[(distance, 0), (0, distance)]);
    }

    /// The rules, with an input of up to about `longest` bytes that is made for them.
    pub fn case(&mut self, rules: Vec<Rule>, longest: usize) -> Case {
        let input = inputs::input(self.rng, &rules, self.alphabet, longest);
        Case { cuts: inputs::cuts(self.rng, input.len()), input, rules }
    }
}
