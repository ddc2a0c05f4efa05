//! The part of an image that finding adds, after all that scanning uses.
//!
//! Each pattern has a *hint*: a regular pattern that matches a prefix of each of its matches. The
//! hints are an ordinary image, nested in this one, whose ids are the patterns' indexes. Where a
//! hint ends, its [`Reach`] says where a match can start, and the pattern's program, which is a
//! [confirm](super::confirm) program with marks for its groups, says whether and how one does.

use bytemuck::{Pod, Zeroable};

use super::confirm::ConfirmProgram;
use super::ids::id;
use super::{Image, Span};
use crate::Flags;
use crate::byteset::ByteSet;

id! {
    /// A pattern's index in the compile, which is also the id of its hint.
    pub SoughtId for Sought;
    /// The first of the four rows that the trie of a class starts with.
    pub TrieId;
}

/// Bounds how far before its end a match of a hint starts.
///
/// The bound never moves back as the end moves on, so it holds for all later ends too.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Reach {
    /// Every byte that a match can have.
    pub alphabet: ByteSet,
    /// The bytes of which it can have any number.
    pub repeated: ByteSet,
    /// The most bytes outside `repeated` that it has.
    pub others: u32,
    /// The most bytes that it has, or `u32::MAX` for any number.
    pub longest: u32,
}

/// A set of bytes that two shuffles can test for: a byte is in it if the entries for its two nibbles
/// share a bit.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct NibbleSet {
    pub lows: [u8; 16],
    pub highs: [u8; 16],
}

impl NibbleSet {
    /// Has every byte of `set`. It has others too only if the 16 rows of 16 bytes in `set` come in
    /// more than eight forms.
    pub fn covering(set: &ByteSet) -> Self {
        let rows: [u16; 16] = bytemuck::cast(*set);
        let (mut covering, mut forms) = (Self::default(), 0);
        for (high, &row) in rows.iter().enumerate().filter(|&(_, &row)| row != 0) {
            let bit = match rows[..high].iter().position(|&earlier| earlier == row) {
                Some(earlier) => covering.highs[earlier],
                None => {
                    forms += 1;
                    1 << (forms % 8)
                }
            };
            covering.highs[high] = bit;
            (0..16).filter(|low| row >> low & 1 != 0).for_each(|low| covering.lows[low] |= bit);
        }
        covering
    }

    #[inline(always)]
    pub fn contains(&self, byte: u8) -> bool {
        self.lows[usize::from(byte & 15)] & self.highs[usize::from(byte >> 4)] != 0
    }
}

/// Bytes that every match of a database's only pattern has. With several patterns, it is all zero.
///
/// `[Ss]herlock|Watson` has `[SsW]` at offset 0, `[ha]` at 1 and `[rs]` at 3. `\w+@\w+` requires `@`.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Landmarks {
    /// The byte that lies `offsets[i]` after a match's start is in `sets[i]`. The rarest is first.
    pub sets: [NibbleSet; 3],
    pub offsets: [u16; 3],
    /// Not zero if the two fields above hold anything.
    pub known: u8,
    /// Somewhere in a match is a byte of each of the first so many sets of `required`.
    pub required_count: u8,
    pub required: [NibbleSet; 2],
}

impl Landmarks {
    #[inline(always)]
    pub fn are_known(&self) -> bool {
        self.known != 0
    }

    #[inline(always)]
    pub fn required(&self) -> &[NibbleSet] {
        &self.required[..self.required_count.into()]
    }
}

/// What finding knows of one pattern.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Sought {
    pub reach: Reach,
    /// The fewest bytes in a match of its hint.
    pub shortest: u32,
    pub id: u32,
    pub flags: u32,
    /// Its `Sought::` bits.
    pub traits: u32,
    /// In `words`.
    pub program: Span,
    pub groups: u32,
    /// Its groups' names in `names`, in order of number.
    pub names: Span,
    /// If the first instruction that consumes bytes is a run, as in `\b\w+@`, its address. Else 0.
    pub opening_run: u32,
    pub min_offset: u64,
    pub max_offset: u64,
    pub min_length: u64,
}

impl Sought {
    /// All matches are `shortest` bytes long, and the hint has the same ones.
    pub const EXACT: u32 = 1;
    /// It works under the budget of steps.
    pub const BUDGETED: u32 = 2;
    /// It has `\G`, so what matches at an offset depends on where the search began.
    pub const RESUMES: u32 = 4;
    /// It has `\K`.
    pub const MOVES_START: u32 = 8;
    /// Its hint is one string.
    pub const PLAIN_HINT: u32 = 16;

    #[inline(always)]
    pub fn is(&self, traits: u32) -> bool {
        self.traits & traits != 0
    }

    #[inline(always)]
    pub fn has(&self, flag: Flags) -> bool {
        self.flags & flag.bits() != 0
    }

    /// The start and the end of the match and of each group.
    #[inline(always)]
    pub fn marks(&self) -> usize {
        2 * (self.groups as usize + 1)
    }
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct GroupName {
    pub group: u32,
    /// In `text`, where a zero byte follows it.
    pub text: Span,
}

/// A row of the trie of a class of characters, for the 64 bytes that can continue a character.
/// A trie starts with four rows side by side, for all 256 bytes. An entry is [`OUTSIDE`], [`INSIDE`]
/// or the number of the row for the next byte.
pub type TrieRow = [u16; 64];
pub const OUTSIDE: u16 = 0;
pub const INSIDE: u16 = 1;

/// A quicker way through a stretch of a program that deals with a class of characters. The program
/// spells such a class byte by byte, in up to thousands of instructions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shortcut {
    /// From `min` to `max` characters of the class.
    Characters { trie: TrieId, min: u32, max: u32, greedy: bool },
    /// A test of the characters on both sides, such as `\b`. `truths` is its truth table: it holds
    /// if bit `2 * before + after` is set, where each is 1 if that character is in the class.
    Edge { trie: TrieId, truths: u32 },
}

impl Shortcut {
    pub fn encode(self) -> [u32; 4] {
        match self {
            Self::Edge { trie, truths } => [0, trie.0, truths, 0],
            Self::Characters { trie, min, max, greedy } => {
                [1 + u32::from(greedy), trie.0, min, max]
            }
        }
    }

    #[inline(always)]
    pub fn decode(&[kind, trie, a, b]: &[u32; 4]) -> Self {
        let trie = TrieId(trie);
        match kind {
            0 => Self::Edge { trie, truths: a },
            _ => Self::Characters { trie, min: a, max: b, greedy: kind == 2 },
        }
    }
}

/// The head of the part. A span's start is an offset in the image, and its length counts records.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct FinderHead {
    /// The reach of all hints together.
    pub reach: Reach,
    pub landmarks: Landmarks,
    /// No match has fewer bytes.
    pub shortest: u64,
    /// The most marks and registers that a pattern has.
    pub registers: u32,
    /// The `traits` that any pattern has.
    pub traits: u32,
    /// The bytes of the hints' image; none if no pattern has a hint.
    pub hints: Span,
    pub patterns: Span,
    /// The patterns that have no hint, and may start anywhere.
    pub unhinted: Span,
    pub words: Span,
    pub shortcuts: Span,
    pub rows: Span,
    pub names: Span,
    pub text: Span,
}

/// The records that a span of [`FinderHead`] names, if they lie in the image and are aligned.
#[inline(always)]
pub(super) fn section<T: Pod>(image: &[u8], span: Span) -> Option<&[T]> {
    let bytes = (span.len as usize).checked_mul(size_of::<T>())?;
    bytemuck::try_cast_slice(image.get(span.start as usize..)?.get(..bytes)?).ok()
}

/// A view of the part.
#[derive(Clone, Copy)]
pub struct Finder<'a> {
    pub head: &'a FinderHead,
    image: &'a [u8],
}

impl<'a> Finder<'a> {
    #[inline(always)]
    pub(super) fn new(image: &'a [u8], start: u32) -> Option<Self> {
        Some(Self { head: section(image, Span { start, len: 1 })?.first()?, image })
    }

    #[inline(always)]
    fn records<T: Pod>(self, span: Span) -> &'a [T] {
        section(self.image, span).expect("the sections of an image lie inside it")
    }

    #[inline(always)]
    pub fn hints(self) -> Option<&'a Image> {
        let bytes = self.records(self.head.hints);
        // SAFETY: the compiler wrote the nested image, or the check of the outer one passed it.
        (!bytes.is_empty()).then(|| unsafe { Image::new_unchecked(bytes) })
    }

    #[inline(always)]
    pub fn patterns(self) -> &'a [Sought] {
        self.records(self.head.patterns)
    }

    #[inline(always)]
    pub fn unhinted(self) -> &'a [SoughtId] {
        self.records(self.head.unhinted)
    }

    #[inline(always)]
    pub fn shortcuts(self) -> &'a [[u32; 4]] {
        self.records(self.head.shortcuts)
    }

    #[inline(always)]
    pub fn rows(self) -> &'a [TrieRow] {
        self.records(self.head.rows)
    }

    #[inline(always)]
    pub fn program(self, sought: &Sought) -> ConfirmProgram<'a> {
        ConfirmProgram::new(sought.program.of(self.records(self.head.words)))
            .expect("the programs of an image are whole")
    }

    /// The number and name of each named group. A zero byte follows each name in the image.
    pub fn names(self, sought: &Sought) -> impl Iterator<Item = (usize, &'a str)> + use<'a> {
        let (names, text) = (self.records(self.head.names), self.records(self.head.text));
        sought.names.of(names).iter().map(move |name: &GroupName| {
            (name.group as usize, str::from_utf8(name.text.of(text)).unwrap_or_default())
        })
    }
}

impl Image {
    /// Whether it was compiled for [finding](crate::Compiler::finding).
    #[inline(always)]
    pub fn can_find(&self) -> bool {
        self.preamble().finding != 0
    }

    /// How many capture groups the pattern at this index of the compile has. `None` if there is no
    /// such pattern, or the database cannot find.
    pub fn group_count(&self, pattern: usize) -> Option<usize> {
        Some(self.finder()?.patterns().get(pattern)?.groups as usize)
    }

    /// The number and name of each named group of the pattern at this index, in order of number.
    /// Under `(?J)` a name may come more than once.
    pub fn group_names(&self, pattern: usize) -> impl Iterator<Item = (usize, &str)> {
        let names = self.finder().and_then(|all| Some(all.names(all.patterns().get(pattern)?)));
        names.into_iter().flatten()
    }

    #[inline(always)]
    pub(crate) fn finder(&self) -> Option<Finder<'_>> {
        Finder::new(self.as_bytes(), self.preamble().finding).filter(|_| self.can_find())
    }
}
