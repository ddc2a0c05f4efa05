//! What the patterns have been cut into: keywords, and the nodes that tie them together.
//!
//! Equal parts with equal inputs are stored once, so patterns that begin alike share their
//! registers and tails. A node's inputs are always older than it.

use super::rewind::OnDemand;
use super::strings::{Beside, ClassString, plain_form};
use crate::byteset::ByteSet;
use crate::compile::emit::pool::Pool;
use crate::compile::hash::Map;
use crate::hir::items;
use crate::hir::items::Item;
use crate::hir::measure::Width;
use crate::image::ids::id;
use crate::image::{self, ChainId, DfaId, KeywordForm, KeywordId, NfaId, NodeEntry, NodeKind};

id! {
    /// A node of the plan. Unlike the image's nodes, these include the joins and the two origins.
    pub PlanNodeId for PlanNode;
}
id!(@index KeywordId, [PlanKeyword], PlanKeyword);
id!(@index KeywordId, Vec<PlanKeyword>, PlanKeyword);

/// The node that yields offset 0.
pub const START: PlanNodeId = PlanNodeId(0);
/// The node that yields every offset.
pub const EVERYWHERE: PlanNodeId = PlanNodeId(1);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Producer {
    Keyword(KeywordId),
    Node(PlanNodeId),
}

/// The offsets at which some first part of a pattern ends.
#[derive(Clone)]
pub struct Source {
    /// Sorted. With none, there are no such offsets.
    pub producers: Vec<Producer>,
    /// How many are expected for each byte of input.
    pub rate: f32,
    /// The bytes that can lie just before one.
    pub last: ByteSet,
    /// Whether a stream has at most one.
    pub single: bool,
}

impl Source {
    pub const NOWHERE: Self =
        Self { producers: Vec::new(), rate: 0.0, last: ByteSet::EMPTY, single: true };

    pub fn everywhere() -> Self {
        Self {
            producers: vec![Producer::Node(EVERYWHERE)],
            rate: 1.0,
            last: ByteSet::ALL,
            single: false,
        }
    }

    pub fn start() -> Self {
        let rate = ClassString { anchored: true, ..ClassString::default() }.rate();
        Self { producers: vec![Producer::Node(START)], rate, last: ByteSet::EMPTY, single: true }
    }

    pub fn is(&self, node: PlanNodeId) -> bool {
        self.producers == [Producer::Node(node)]
    }

    pub fn union(sources: impl IntoIterator<Item = Self>) -> Self {
        let mut all = Self::NOWHERE;
        for mut source in sources.into_iter().filter(|source| !source.producers.is_empty()) {
            all.single = all.producers.is_empty() && source.single;
            all.producers.append(&mut source.producers);
            all.rate = (all.rate + source.rate).min(1.0);
            all.last |= source.last;
        }
        all.producers.sort_unstable();
        all.producers.dedup();
        all
    }
}

#[derive(Clone)]
pub struct PlanKeyword {
    /// Where a plain keyword's bytes are, in the pool's text.
    pub text: u32,
    pub len: u16,
    pub form: KeywordForm,
    pub anchored: bool,
    /// It is of no use if it ends after this offset.
    pub limit: u64,
    /// Empty for a plain keyword.
    pub classes: Box<[ByteSet]>,
    /// What must lie before it and after it, if anything must.
    pub sides: Option<Box<[Option<Beside>; 2]>>,
}

impl PlanKeyword {
    pub fn plain(text: usize, len: usize, caseless: bool) -> Self {
        let form = if caseless { KeywordForm::CASELESS } else { KeywordForm::EXACT };
        Self {
            text: text as u32,
            len: len as u16,
            form,
            anchored: false,
            limit: u64::MAX,
            classes: Box::default(),
            sides: None,
        }
    }

    pub fn len(&self) -> usize {
        self.len.into()
    }

    pub fn before(&self) -> Option<Beside> {
        self.sides.as_ref()?[0]
    }

    pub fn after(&self) -> Option<Beside> {
        self.sides.as_ref()?[1]
    }

    /// The bytes from its start until it can be found: one more than its own if it tests the next.
    pub fn len_until_found(&self) -> usize {
        self.len() + usize::from(self.after().is_some())
    }

    /// The bytes that a filter must let through on one side of it. A filter sees a zero at the data's edge.
    pub fn filtered(side: Option<Beside>) -> ByteSet {
        side.map_or(ByteSet::ALL, |side| side.set | ByteSet::one(0))
    }

    /// Its bytes, if it is plain.
    pub fn bytes<'t>(&self, text: &'t [u8]) -> Option<&'t [u8]> {
        self.classes.is_empty().then(|| &text[self.text as usize..][..self.len()])
    }

    /// What it allows at an offset; anything, past its end.
    pub fn class(&self, text: &[u8], at: usize) -> ByteSet {
        let caseless = self.form == KeywordForm::CASELESS;
        match self.bytes(text) {
            Some(bytes) => bytes.get(at).map(|&byte| ByteSet::of_literal(byte, caseless)),
            None => self.classes.get(at).copied(),
        }
        .unwrap_or(ByteSet::ALL)
    }

    /// Its classes and what must follow it, wherever it may lie.
    pub fn string(&self, text: &[u8]) -> ClassString {
        ClassString { after: self.after(), ..ClassString::new(self.all_classes(text)) }
    }

    pub fn all_classes(&self, text: &[u8]) -> Vec<ByteSet> {
        (0..self.len()).map(|at| self.class(text, at)).collect()
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum PlanKind {
    /// `START` or `EVERYWHERE`.
    Origin,
    /// From `min` to `max` bytes of `set`.
    Gap {
        set: ByteSet,
        min: u32,
        max: u32,
        /// Whether keywords test it, by joins. If not, it passes its offsets on itself.
        joined: bool,
        /// Whether it never has two sources at once. In `a[^a]{9}`, each `a` breaks the one before.
        lone: bool,
    },
    /// Its one input is a gap or a head. After a head, up to `slack` bytes of `set` may come before
    /// the keyword.
    Join { keyword: KeywordId, slack: u32, set: ByteSet },
    /// `rewind` is as in [`image::Node`].
    Tail { runner: Runner, entry: NodeEntry, rewind: u16 },
}

/// The automaton of a tail, whose record has been written.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Runner {
    Chain(ChainId),
    Dfa(DfaId),
    Nfa(NfaId),
    /// An NFA that tracks where its matches start.
    Leftmost(NfaId),
}

impl Runner {
    /// The kind and the detail of its node in the image.
    pub fn stored(self) -> (NodeKind, u32) {
        match self {
            Self::Chain(chain) => (NodeKind::CHAIN, chain.0),
            Self::Dfa(dfa) => (NodeKind::DFA, dfa.0),
            Self::Nfa(nfa) => (NodeKind::NFA, nfa.0),
            Self::Leftmost(nfa) => (NodeKind::LEFTMOST, nfa.0),
        }
    }
}

pub struct PlanNode {
    pub kind: PlanKind,
    pub inputs: Vec<Producer>,
    /// As in `Source`.
    pub rate: f32,
    pub last: ByteSet,
    /// What is known of the bytes from an offset that it is given to one that it yields.
    pub width: Width,
    /// Whether it only yields at the end of the data, or before a last newline.
    pub at_end: bool,
    /// For a tail that is given offset 0 or every offset, what its first bytes must be, if that is known.
    pub leading: Option<Box<[ByteSet; image::FIRST_BYTES]>>,
    pub on_demand: Option<Box<OnDemand>>,
}

impl PlanNode {
    fn new(
        kind: PlanKind,
        inputs: Vec<Producer>,
        yields: &Source,
        keywords: &[PlanKeyword],
    ) -> Self {
        let width = match kind {
            PlanKind::Gap { min, max, .. } => Width { min, max },
            PlanKind::Join { keyword, slack, .. } => {
                Width::exactly(keywords[keyword].len.into()).then(Width { min: 0, max: slack })
            }
            _ => Width::ANY,
        };
        Self {
            kind,
            inputs,
            rate: yields.rate,
            last: yields.last,
            width,
            at_end: false,
            leading: None,
            on_demand: None,
        }
    }

    /// Its inputs and, for a join, its keyword.
    pub fn producers(&self) -> impl Iterator<Item = Producer> {
        let keyword = if let PlanKind::Join { keyword, .. } = self.kind {
            Some(Producer::Keyword(keyword))
        } else {
            None
        };
        self.inputs.iter().copied().chain(keyword)
    }
}

pub struct Plan {
    pub pool: Pool,
    pub keywords: Vec<PlanKeyword>,
    pub nodes: Vec<PlanNode>,
    /// The bytes of history that streams keep. While patterns are being split, the most that they may.
    pub history: usize,
    /// What each tail matches, by node; kept only for an explanation.
    pub labels: Option<Map<PlanNodeId, String>>,
    /// How many nodes run in every window.
    pub always_running: usize,
    keyword_numbers: Map<ClassString, KeywordId>,
    node_numbers: Map<(PlanKind, Vec<Producer>), PlanNodeId>,
}

impl Plan {
    pub fn new(explains: bool) -> Self {
        let origin = |source: Source| PlanNode::new(PlanKind::Origin, Vec::new(), &source, &[]);
        Self {
            pool: Pool::default(),
            keywords: Vec::new(),
            nodes: vec![origin(Source::start()), origin(Source::everywhere())],
            history: *image::HISTORY.start(),
            labels: explains.then(Map::default),
            always_running: 0,
            keyword_numbers: Map::default(),
            node_numbers: Map::default(),
        }
    }

    pub fn keyword_ids(&self) -> impl DoubleEndedIterator<Item = KeywordId> + Clone + use<> {
        KeywordId::all(self.keywords.len())
    }

    pub fn node_ids(&self) -> impl DoubleEndedIterator<Item = PlanNodeId> + Clone + use<> {
        PlanNodeId::all(self.nodes.len())
    }

    /// The keyword for `string`, which is added if it is new.
    pub fn keyword(&mut self, string: ClassString) -> KeywordId {
        debug_assert!((1..=image::LONGEST_KEYWORD).contains(&string.classes.len()));
        *self.keyword_numbers.entry(string).or_insert_with_key(
            |ClassString { classes, anchored, before, after }| {
                let text = &mut self.pool.text;
                let sides = before.or(*after).map(|_| Box::new([*before, *after]));
                let mut keyword = PlanKeyword::plain(text.len(), classes.len(), false);
                match plain_form(classes) {
                    Some(caseless) => {
                        // Its sides will be written just before its text.
                        text.extend(sides.iter().flat_map(|_| [0; size_of::<image::Sides>()]));
                        keyword = PlanKeyword::plain(text.len(), classes.len(), caseless);
                        text.extend(classes.iter().filter_map(|set| set.iter().next()));
                    }
                    None => {
                        (keyword.form, keyword.classes) = (KeywordForm::CLASSES, classes[..].into())
                    }
                }
                keyword.sides = sides;
                if *anchored {
                    (keyword.anchored, keyword.limit) = (true, keyword.len_until_found() as u64);
                }
                self.keywords.push(keyword);
                KeywordId::new(self.keywords.len() - 1)
            },
        )
    }

    /// Adds a node unless there is an equal one. Returns `yields`, with that node as its one producer.
    pub fn node(&mut self, kind: PlanKind, inputs: Vec<Producer>, yields: Source) -> Source {
        let is_older = |input: &Producer| match *input {
            Producer::Keyword(keyword) => keyword.index() < self.keywords.len(),
            Producer::Node(node) => node.index() < self.nodes.len(),
        };
        debug_assert!(inputs.iter().all(is_older));
        debug_assert!(
            !matches!(kind, PlanKind::Join { .. }) || matches!(inputs[..], [Producer::Node(_)])
        );
        let number = *self.node_numbers.entry((kind, inputs)).or_insert_with_key(|(_, inputs)| {
            self.always_running += usize::from(inputs.contains(&Producer::Node(EVERYWHERE)));
            self.nodes.push(PlanNode::new(kind, inputs.clone(), &yields, &self.keywords));
            PlanNodeId::new(self.nodes.len() - 1)
        });
        Source { producers: vec![Producer::Node(number)], ..yields }
    }

    /// Notes what a new tail matches; `exactly`, or only as a hint for an explanation.
    pub fn describe(&mut self, tail: &Source, items: &[Item<'_>], exactly: bool) {
        let &[Producer::Node(number)] = &tail.producers[..] else { return };
        if let Some(labels) = &mut self.labels {
            labels.entry(number).or_insert_with(|| items::show(items));
        }
        if exactly {
            let node = &mut self.nodes[number];
            (node.width, node.at_end) = (items::width(items), items::only_at_end(items).is_some());
            if node.inputs.iter().any(|input| matches!(*input, Producer::Node(START | EVERYWHERE)))
            {
                node.leading = Some(Box::new(items::leading_sets(items)));
            }
        }
    }

    /// Whether the producer is a head: a tail that runs only when a keyword asks where it ends.
    pub fn is_head(&self, producer: Producer) -> bool {
        let Producer::Node(number) = producer else { return false };
        let node = &self.nodes[number];
        node.on_demand.is_some() && node.inputs.is_empty()
    }

    /// An offset that none of `ends` comes before.
    pub fn shortest(&self, ends: impl Iterator<Item = Producer>) -> u32 {
        let mut earliest: Vec<u32> = Vec::with_capacity(self.nodes.len());
        let of = |producer: Producer, earliest: &[u32]| match producer {
            Producer::Keyword(keyword) => self.keywords[keyword].len.into(),
            Producer::Node(node) => earliest[node.index()],
        };
        for node in &self.nodes {
            let given = node.inputs.iter().map(|&input| of(input, &earliest)).min();
            earliest.push(given.unwrap_or(0).saturating_add(node.width.min));
        }
        ends.map(|end| of(end, &earliest)).min().unwrap_or(0)
    }

    /// Every keyword and node that leads to `ends`, in the order that they were made.
    pub fn upstream(&self, ends: &[Producer]) -> Vec<Producer> {
        let (mut seen, mut pending) = (std::collections::BTreeSet::new(), ends.to_vec());
        while let Some(producer) = pending.pop() {
            if let (true, Producer::Node(number)) = (seen.insert(producer), producer) {
                pending.extend(self.nodes[number].producers());
            }
        }
        seen.into_iter().collect()
    }

    /// About how much memory it takes, with the scratch that its nodes will need.
    pub fn bytes(&self) -> usize {
        self.pool.tables.bytes()
            + 3 * self.pool.text.len()
            + 200 * self.keywords.len()
            + 900 * self.nodes.len()
    }
}
