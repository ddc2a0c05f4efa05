//! The programs that confirm back-references, lookaround, atomic groups and conditionals.
//!
//! A program is a slice of words: a [`ProgramHeader`], instructions of five words, byte sets of eight, and
//! the bytes of its literals. [`validate`] checks that every operand names something that exists,
//! so the runtime may index freely. It does not check that a program ends: the step budget does.

use bytemuck::{Pod, Zeroable};

use super::ids::id;
use crate::byteset::ByteSet;

id! {
    /// One of a database's confirm programs.
    pub ProgramId for super::Watch;
    /// One instruction of a program.
    pub Address for Op;
    /// One byte set of a program.
    pub SetId for ByteSet;
    /// One of the groups that a program reads. They count from 0, whatever their numbers in the pattern.
    pub GroupId;
}

/// A thread keeps its address in one of its words.
impl From<Address> for u64 {
    #[inline(always)]
    fn from(address: Address) -> Self {
        address.0.into()
    }
}

/// A count or a width that has no bound.
pub const NO_BOUND: u32 = u32::MAX;
/// The address of the `Fail` with which every program opens.
pub const FAIL: Address = Address(0);
/// The address at which threads start.
pub const ENTRY: Address = Address(1);
/// The registers of a group: where it was opened, its text, and the text's length.
pub const GROUP_REGISTERS: usize = 3;
/// The registers of a loop: the rounds begun, and where the last one began.
pub const LOOP_REGISTERS: usize = 2;
/// The most groups, and the most nested loops, in one program.
pub const MOST_GROUPS: u32 = 65_535;
/// The bytes that begin no character of UTF-8.
pub const CONTINUATION: ByteSet = ByteSet([0, 0, !0, 0]);

const HEADER_WORDS: usize = size_of::<ProgramHeader>() / 4;

/// All the programs of a database: program `i` is `words[starts[i]..starts[i + 1]]`.
#[derive(Clone, Copy, Debug, Default)]
pub struct ConfirmPrograms<'a> {
    pub words: &'a [u32],
    pub starts: &'a [u32],
}

impl<'a> ConfirmPrograms<'a> {
    pub fn count(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    pub fn get(&self, id: ProgramId) -> Option<ConfirmProgram<'a>> {
        let &[start, end] = self.starts.get(id.index()..)?.first_chunk()?;
        ConfirmProgram::new(self.words.get(start as usize..end as usize)?)
    }
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct ProgramHeader {
    pub instructions: u32,
    pub sets: u32,
    pub groups: u32,
    /// How deep loops nest.
    pub loops: u32,
    /// Not zero if matches carry their least start.
    pub leftmost: u32,
    /// Not zero if matches start at offset 0 only.
    pub anchored: u32,
    /// The bytes with which a match may begin, or before which it may be empty.
    pub first: SetId,
    /// The bytes before which there is always an empty match, as there is for `(?!ab)` before any but
    /// `a`. A candidate there needs no simulation.
    pub sure: SetId,
    /// The length of the longest match, or [`NO_BOUND`].
    pub longest: u32,
    /// How far before its own offset a thread may read.
    pub behind: u32,
}

/// How two texts are compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Case {
    Exact,
    Ascii,
    Latin1,
    Utf8,
}

/// From `min` to `max` bytes of `set`. What comes next starts with a byte of `follow`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Run {
    pub set: SetId,
    pub follow: SetId,
    pub min: u32,
    pub max: u32,
    pub greedy: bool,
    /// Whether a match may end where the run does.
    pub may_end: bool,
}

/// The head of a repeated group, whose body comes next and jumps back here.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Loop {
    /// Which loop registers it uses.
    pub depth: u32,
    pub min: u32,
    pub max: u32,
    pub exit: Address,
    pub greedy: bool,
    /// Whether a round that consumed nothing is the last.
    pub stop_if_empty: bool,
}

/// A lookaround or atomic group, whose body comes next and closes with `End`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sub {
    pub matched: Address,
    pub failed: Address,
    /// The set of bytes before which the body may match.
    pub first: SetId,
    /// The fewest bytes from here to the end of a match.
    pub rest: u32,
    /// Whether the thread goes on from the body's end, as in an atomic group.
    pub consumes: bool,
    /// Whether it matters which way of matching the body comes first.
    pub ordered: bool,
    /// Whether the body must end where the thread stands.
    pub behind: bool,
}

/// One instruction. Unless it says otherwise, a thread that passes goes on to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[rustfmt::skip]
pub enum Op {
    Fail,
    /// The pattern, or the body of a [`Sub`], has matched.
    End,
    /// Paths meet here, so equal threads may be merged.
    Join,
    Jump { to: Address },
    /// Goes on, or failing that goes to `other`. The sets hold the bytes that each way may start with.
    Split { other: Address, first: SetId, other_first: SetId },
    Class { set: SetId },
    Bytes { at: u32, len: u32, caseless: bool },
    Run(Run),
    /// The byte before is in `set`; `edge` where there is none.
    Before { set: SetId, edge: bool },
    /// The byte after is in `set`; `edge` where there is none. `rest` is as in [`Sub`].
    After { set: SetId, edge: bool, rest: u32 },
    /// Nothing follows, or a newline alone.
    LastLine { rest: u32 },
    Loop(Loop),
    Open { group: GroupId },
    Close { group: GroupId },
    /// Drops a text that nothing will read, so that threads which differ only in it merge.
    Forget { group: GroupId },
    Backref { group: GroupId, case: Case },
    IfUnset { group: GroupId, to: Address },
    Sub(Sub),
    /// Steps back by `max` bytes, or failing that by fewer, down to `min`.
    Back { min: u32, max: u32 },
    /// The same, but only over `fewest` to `most` bytes that begin a character of UTF-8.
    BackCharacters { min: u32, max: u32, fewest: u32, most: u32 },
    /// Takes bytes of `set` as one round each of the loop at `depth`, until it has had `most`. So
    /// `(?:a|bc){100}` crosses a stretch of `a` in one step.
    Rounds { depth: u32, set: SetId, most: u32 },

    // The rest occur only in the programs of finding.
    /// Notes the offset. Slot `2g` is the start of group `g`, and the next its end; `\K` sets slot 0.
    Mark { slot: u32 },
    /// `\G`: the search began here.
    SearchStart,
    /// The backtracker may use shortcut `index` of the database in place of the code from here to
    /// `end`. The interpreter runs that code.
    Shortcut { index: u32, end: Address, follow: SetId },
}

impl Op {
    /// A tag in the low byte of the first word, flags above it, and four operands.
    pub fn encode(self) -> [u32; 5] {
        let tag = |tag: u32, flags: &[bool]| {
            flags.iter().zip(8..).fold(tag, |word, (&flag, bit)| word | u32::from(flag) << bit)
        };
        match self {
            Self::Fail => [0; 5],
            Self::End => [1, 0, 0, 0, 0],
            Self::Join => [2, 0, 0, 0, 0],
            Self::Jump { to } => [3, to.0, 0, 0, 0],
            Self::Split { other, first, other_first } => [4, other.0, first.0, other_first.0, 0],
            Self::Class { set } => [5, set.0, 0, 0, 0],
            Self::Bytes { at, len, caseless } => [tag(6, &[caseless]), at, len, 0, 0],
            Self::Run(run) => {
                [tag(7, &[run.greedy, run.may_end]), run.set.0, run.follow.0, run.min, run.max]
            }
            Self::Before { set, edge } => [tag(8, &[edge]), set.0, 0, 0, 0],
            Self::After { set, edge, rest } => [tag(9, &[edge]), set.0, rest, 0, 0],
            Self::LastLine { rest } => [10, rest, 0, 0, 0],
            Self::Loop(Loop { depth, min, max, exit, greedy, stop_if_empty }) => {
                [tag(11, &[greedy, stop_if_empty]), depth, min, max, exit.0]
            }
            Self::Open { group } => [12, group.0, 0, 0, 0],
            Self::Close { group } => [13, group.0, 0, 0, 0],
            Self::Forget { group } => [14, group.0, 0, 0, 0],
            Self::Backref { group, case } => [15, group.0, case as u32, 0, 0],
            Self::IfUnset { group, to } => [16, group.0, to.0, 0, 0],
            Self::Sub(Sub { matched, failed, first, rest, consumes, ordered, behind }) => {
                [tag(17, &[consumes, ordered, behind]), matched.0, failed.0, rest, first.0]
            }
            Self::Back { min, max } => [18, min, max, 0, 0],
            Self::BackCharacters { min, max, fewest, most } => [22, min, max, fewest, most],
            Self::Rounds { depth, set, most } => [23, depth, set.0, most, 0],
            Self::Mark { slot } => [19, slot, 0, 0, 0],
            Self::SearchStart => [20, 0, 0, 0, 0],
            Self::Shortcut { index, end, follow } => [21, index, end.0, follow.0, 0],
        }
    }

    #[inline(always)]
    fn decode(&[head, a, b, c, d]: &[u32; 5]) -> Self {
        let [x, y, z] = [head & 0x100 != 0, head & 0x200 != 0, head & 0x400 != 0];
        match head & 0xff {
            1 => Self::End,
            2 => Self::Join,
            3 => Self::Jump { to: Address(a) },
            4 => Self::Split { other: Address(a), first: SetId(b), other_first: SetId(c) },
            5 => Self::Class { set: SetId(a) },
            6 => Self::Bytes { at: a, len: b, caseless: x },
            7 => Self::Run(Run {
                set: SetId(a),
                follow: SetId(b),
                min: c,
                max: d,
                greedy: x,
                may_end: y,
            }),
            8 => Self::Before { set: SetId(a), edge: x },
            9 => Self::After { set: SetId(a), edge: x, rest: b },
            10 => Self::LastLine { rest: a },
            11 => Self::Loop(Loop {
                depth: a,
                min: b,
                max: c,
                exit: Address(d),
                greedy: x,
                stop_if_empty: y,
            }),
            12 => Self::Open { group: GroupId(a) },
            13 => Self::Close { group: GroupId(a) },
            14 => Self::Forget { group: GroupId(a) },
            15 => {
                let case = [Case::Exact, Case::Ascii, Case::Latin1, Case::Utf8][b as usize % 4];
                Self::Backref { group: GroupId(a), case }
            }
            16 => Self::IfUnset { group: GroupId(a), to: Address(b) },
            17 => Self::Sub(Sub {
                matched: Address(a),
                failed: Address(b),
                rest: c,
                first: SetId(d),
                consumes: x,
                ordered: y,
                behind: z,
            }),
            18 => Self::Back { min: a, max: b },
            22 => Self::BackCharacters { min: a, max: b, fewest: c, most: d },
            23 => Self::Rounds { depth: a, set: SetId(b), most: c },
            19 => Self::Mark { slot: a },
            20 => Self::SearchStart,
            21 => Self::Shortcut { index: a, end: Address(b), follow: SetId(c) },
            _ => Self::Fail,
        }
    }
}

/// A view of one program.
#[derive(Clone, Copy, Debug)]
pub struct ConfirmProgram<'a> {
    pub header: &'a ProgramHeader,
    code: &'a [[u32; 5]],
    sets: &'a [[u32; 8]],
    bytes: &'a [u8],
}

impl<'a> ConfirmProgram<'a> {
    pub fn new(words: &'a [u32]) -> Option<Self> {
        let (header, words) = words.split_first_chunk::<HEADER_WORDS>()?;
        let header: &ProgramHeader = bytemuck::cast_ref(header);
        let (code, words) =
            words.split_at_checked((header.instructions as usize).checked_mul(5)?)?;
        let (sets, words) = words.split_at_checked((header.sets as usize).checked_mul(8)?)?;
        let bytes = bytemuck::cast_slice(words);
        Some(Self { header, code: code.as_chunks().0, sets: sets.as_chunks().0, bytes })
    }

    /// The instruction at `pc`; past the end, `Fail`.
    #[inline(always)]
    pub fn op(&self, pc: u64) -> Op {
        self.code.get(pc as usize).map_or(Op::Fail, Op::decode)
    }

    #[inline]
    pub fn set(&self, set: SetId) -> ByteSet {
        bytemuck::cast(self.sets[set.index()])
    }

    #[inline]
    pub fn has(&self, set: SetId, byte: u8) -> bool {
        self.sets[set.index()][usize::from(byte / 32)] >> (byte % 32) & 1 != 0
    }

    pub fn bytes(&self, at: u32, len: u32) -> &'a [u8] {
        &self.bytes[at as usize..][..len as usize]
    }

    /// How many registers a thread has: those of the groups, then those of the loops.
    pub fn registers(&self) -> usize {
        self.header.groups as usize * GROUP_REGISTERS + self.header.loops as usize * LOOP_REGISTERS
    }

    fn is_sound(&self, op: Op) -> bool {
        let header = self.header;
        let is_set = |set: SetId| set.0 < header.sets;
        let is_address = |pc: Address| pc.0 < header.instructions;
        match op {
            Op::Fail | Op::End | Op::Join | Op::LastLine { .. } => true,
            Op::Jump { to } => is_address(to),
            Op::Split { other, first, other_first } => {
                is_address(other) && is_set(first) && is_set(other_first)
            }
            Op::Class { set } | Op::Before { set, .. } | Op::After { set, .. } => is_set(set),
            Op::Bytes { at, len, .. } => u64::from(at) + u64::from(len) <= self.bytes.len() as u64,
            Op::Run(run) => is_set(run.set) && is_set(run.follow) && run.min <= run.max,
            Op::Loop(head) => head.depth < header.loops && is_address(head.exit),
            Op::Open { group }
            | Op::Close { group }
            | Op::Forget { group }
            | Op::Backref { group, .. } => group.0 < header.groups,
            Op::IfUnset { group, to } => group.0 < header.groups && is_address(to),
            Op::Sub(sub) => is_address(sub.matched) && is_address(sub.failed) && is_set(sub.first),
            Op::Back { min, max } | Op::BackCharacters { min, max, .. } => min <= max,
            Op::Rounds { depth, set, .. } => depth < header.loops && is_set(set),
            Op::Mark { .. } | Op::SearchStart => true,
            Op::Shortcut { end, follow, .. } => is_address(end) && is_set(follow),
        }
    }
}

/// Lays a program out as words.
pub fn assemble(header: ProgramHeader, code: &[Op], sets: &[ByteSet], bytes: &[u8]) -> Vec<u32> {
    debug_assert_eq!(
        (header.instructions as usize, header.sets as usize),
        (code.len(), sets.len())
    );
    let mut words = bytemuck::cast::<_, [u32; HEADER_WORDS]>(header).to_vec();
    words.extend(code.iter().flat_map(|op| op.encode()));
    words.extend_from_slice(bytemuck::cast_slice(sets));
    let literals = words.len();
    words.resize(literals + bytes.len().div_ceil(4), 0);
    bytemuck::cast_slice_mut(&mut words[literals..])[..bytes.len()].copy_from_slice(bytes);
    words
}

/// Whether the runtime can safely be given these words as one program.
pub fn validate(words: &[u32]) -> bool {
    ConfirmProgram::new(words).is_some_and(|program| {
        let header = program.header;
        header.first.max(header.sure).0 < header.sets
            && header.groups.max(header.loops) <= MOST_GROUPS
            && program.code.iter().all(|words| {
                let op = Op::decode(words);
                op.encode() == *words && program.is_sound(op)
            })
    })
}
