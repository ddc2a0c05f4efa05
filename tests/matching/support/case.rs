//! A test case: a set of rules, an input and where to cut it. It knows its smaller neighbours.

use std::collections::{BTreeMap, HashSet};
use std::fmt;

use libmfa::{Flags, Pattern};

use super::Spans;
use super::drive::{Found, Lookahead, agree};
use super::tree::{Tree, pieces, without_a_piece};

/// Says what one rule matches, before its offset and length limits; `None` if it cannot tell.
pub type Oracle = fn(&Rule, &[u8]) -> Option<Spans>;

/// Hyperscan's letters, in the order of the flags' bits.
const LETTERS: &str = "ismHV8WPLCQ";

pub fn flags(letters: &str) -> Flags {
    let bit = |letter| 1 << LETTERS.find(letter).expect("a flag's letter");
    Flags::from_bits(letters.chars().map(bit).sum()).unwrap()
}

#[derive(Clone)]
pub struct Rule {
    pub tree: Tree,
    /// All of the pattern but its text.
    pub options: Pattern<'static>,
}

#[derive(Clone)]
pub struct Case {
    pub rules: Vec<Rule>,
    pub input: Vec<u8>,
    /// Rising offsets at which a chunk ends. A repeated one makes an empty chunk.
    pub cuts: Vec<usize>,
}

impl Rule {
    pub fn new(id: u32, tree: Tree, flags: Flags) -> Self {
        Self { tree, options: Pattern::new(id, "").with_flags(flags) }
    }

    pub fn pattern(&self) -> Pattern<'static> {
        let mut pattern = self.options.clone();
        match &self.tree {
            Tree::Bytes(bytes) if pattern.literal => pattern.text = bytes.clone().into(),
            tree => (pattern.text, pattern.literal) = (tree.to_string().into_bytes().into(), false),
        }
        if self.tree.shortest() == 0 {
            pattern.flags |= Flags::ALLOWEMPTY;
        }
        pattern
    }

    fn lookahead(&self) -> Option<usize> {
        // An empty match in UTF-8 mode waits to see that it is not inside a character.
        let guarded = self.options.flags.contains(Flags::UTF8) && self.tree.shortest() == 0;
        let unicode_boundary = self.options.flags.contains(Flags::UTF8 | Flags::UCP)
            && self.tree.any(&|tree| matches!(tree, Tree::Anchor(r"\b" | r"\B")));
        self.tree.lookahead().filter(|_| !unicode_boundary).map(|bytes| bytes.max(guarded.into()))
    }

    fn simpler(&self) -> impl Iterator<Item = Self> {
        let edits: [fn(&mut Pattern<'_>); 5] = [
            |options| options.min_offset = 0,
            |options| options.max_offset = u64::MAX,
            |options| options.min_length = 0,
            |options| options.edit_distance = options.edit_distance.saturating_sub(1),
            |options| options.hamming_distance = options.hamming_distance.saturating_sub(1),
        ];
        let edited = edits.map(|edit| {
            let mut options = self.options.clone();
            edit(&mut options);
            options
        });
        let bits = self.options.flags.bits();
        let flags = (0..LETTERS.len()).filter_map(move |bit| Flags::from_bits(bits & !(1 << bit)));
        let options = flags.map(|flags| self.options.clone().with_flags(flags)).chain(edited);
        let changed = options.filter(|options| *options != self.options);
        let trees = self.tree.simpler().into_iter().map(|tree| Self { tree, ..self.clone() });
        changed.map(|options| Self { options, ..self.clone() }).chain(trees)
    }
}

impl Case {
    pub fn patterns(&self) -> Vec<Pattern<'static>> {
        self.rules.iter().map(Rule::pattern).collect()
    }

    /// The matches that the contract promises, in order of end and then id.
    pub fn expected(&self, oracle: Oracle) -> Option<Vec<Found>> {
        let mut least_starts = BTreeMap::new();
        let (mut single, mut seen) = (HashSet::new(), HashSet::new());
        for rule in &self.rules {
            let Pattern { id, flags, min_offset, max_offset, min_length, .. } = rule.options;
            single.extend(flags.contains(Flags::SINGLEMATCH).then_some(id));
            for (to, from) in oracle(rule, &self.input)? {
                let (to, from) = (to as u64, from as u64);
                if (min_offset..=max_offset).contains(&to) && to - from >= min_length {
                    let least: &mut Option<u64> = least_starts.entry((to, id)).or_default();
                    if flags.contains(Flags::SOM_LEFTMOST) {
                        *least = Some(least.map_or(from, |least| least.min(from)));
                    }
                }
            }
        }
        let all = least_starts.into_iter().map(|((to, id), from)| Found {
            to,
            id,
            from: from.unwrap_or(0),
        });
        Some(all.filter(|found| !single.contains(&found.id) || seen.insert(found.id)).collect())
    }

    /// Runs the case in every way. `Ok(None)` if it has no answer, else the number of matches.
    pub fn check(&self, oracle: Oracle) -> Result<Option<usize>, String> {
        let (mut lookahead, mut reporting) = (Lookahead::new(), BTreeMap::new());
        for rule in &self.rules {
            let Pattern { id, flags, .. } = rule.options;
            // Shrinking may leave rules that share an id and disagree on SINGLEMATCH.
            let once = flags.contains(Flags::SINGLEMATCH);
            if *reporting.entry(id).or_insert(once) != once {
                return Ok(None);
            }
            let most = lookahead.entry(id).or_insert(Some(0));
            *most = most.zip(rule.lookahead()).map(|(one, other)| one.max(other));
        }
        let Some(expected) = self.expected(oracle) else { return Ok(None) };
        agree(&self.patterns(), &self.input, &self.cuts, &expected, &lookahead)?;
        Ok(Some(expected.len()))
    }

    /// Smaller cases, in four families. Each family has its boldest changes first.
    pub fn smaller(&self, family: usize) -> Box<dyn Iterator<Item = Self> + '_> {
        match family {
            0 => {
                Box::new(without_a_piece(&self.rules).filter(|rules| !rules.is_empty()).map(
                    |rules| Self { rules, input: self.input.clone(), cuts: self.cuts.clone() },
                ))
            }
            1 => Box::new(without_a_piece(&self.cuts).map(|cuts| Self { cuts, ..self.clone() })),
            2 => Box::new(pieces(self.input.len()).map(|piece| {
                let mut case = self.clone();
                case.input.drain(piece.clone());
                for cut in &mut case.cuts {
                    *cut -= (*cut).clamp(piece.start, piece.end) - piece.start;
                }
                case
            })),
            _ => Box::new(self.rules.iter().enumerate().flat_map(move |(index, rule)| {
                rule.simpler().map(move |simpler| {
                    let mut case = self.clone();
                    case.rules[index] = simpler;
                    case
                })
            })),
        }
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for rule in &self.rules {
            let p = rule.pattern();
            let set = |&(bit, _): &(usize, char)| p.flags.bits() >> bit & 1 == 1;
            let letters: String = LETTERS.char_indices().filter(set).map(|pair| pair.1).collect();
            write!(f, "  {}:/{}/{letters}", p.id, rule.tree)?;
            let limits = [
                ("min_offset", p.min_offset, 0),
                ("max_offset", p.max_offset, u64::MAX),
                ("min_length", p.min_length, 0),
                ("edit_distance", p.edit_distance.into(), 0),
                ("hamming_distance", p.hamming_distance.into(), 0),
                ("literal", p.literal.into(), 0),
            ];
            for (name, value, _) in limits.iter().filter(|(_, value, default)| value != default) {
                write!(f, " {name}={value}")?;
            }
            writeln!(f)?;
        }
        let (input, length) = (self.input.escape_ascii(), self.input.len());
        write!(f, "  input ({length} bytes): b\"{input}\"\n  cuts: {:?}", self.cuts)
    }
}
