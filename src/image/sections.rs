//! The table of contents of an image, and typed access to its sections.

use std::marker::PhantomData;
use std::ptr::NonNull;

use bytemuck::{Pod, Zeroable};

use super::*;

/// How much a scratch has room for, or a database needs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Room {
    pub(crate) events: u32,
    pub(crate) sets: u32,
    /// Nodes, and keywords that collect their ends.
    pub(crate) holders: u32,
    /// Gates, or joins if those are more.
    pub(crate) gates: u32,
    pub(crate) classes: u32,
    /// Outlets and combinations.
    pub(crate) gathered: u32,
    pub(crate) nfa_words: u32,
    pub(crate) state_bytes: u32,
}

impl Room {
    /// Enough for either.
    #[inline(always)]
    pub(crate) fn max(self, other: Self) -> Self {
        let (a, b): ([u32; 8], [u32; 8]) = (bytemuck::cast(self), bytemuck::cast(other));
        bytemuck::cast::<[u32; 8], _>(std::array::from_fn(|i| a[i].max(b[i])))
    }

    #[inline(always)]
    pub(crate) fn holds(&self, other: &Self) -> bool {
        let (a, b): (&[u32; 8], &[u32; 8]) = (bytemuck::cast_ref(self), bytemuck::cast_ref(other));
        // Every figure is under 2^31, so a difference has its top bit set only if it is negative.
        (0..8).fold(0, |all, i| all | a[i].wrapping_sub(b[i])) >> 31 == 0
    }
}

macro_rules! sections {
    ($($(#[$doc:meta])* $name:ident: $record:ty,)*) => {
        /// What follows the preamble in all but the one-literal image.
        #[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
        #[repr(C)]
        pub struct Layout {
            pub state: StateLayout,
            /// The bytes before a window that any keyword can reach back to.
            pub reach: u32,
            /// The most bytes to scan in one window.
            pub window: u32,
            /// The events that keywords may raise in a window: no fewer than one byte can raise.
            pub keyword_events: u32,
            pub room: Room,
            /// The actions that are given offset 0, and those that are given every offset.
            pub start: Span,
            pub everywhere: Span,
            /// Whether a tail that always runs can match at the end of the data while it is idle.
            pub matches_at_end: u32,
            /// Data of fewer bytes has nothing to report.
            pub shortest: u32,
            /// Where the text that keywords point into begins.
            pub text: u32,
            pub gram_lane: GramLane,
            pub graph: Graph,
            pub opening: Opening,
            pub required: Required,
            pub register_file: RegisterFile,
            /// If every id is SINGLEMATCH, the state bits that say they have matched. Else empty.
            pub finishers: Span,
            /// How many gates there are, the unused gate 0 included.
            pub gates: u32,
            /// The width of the longest keyword.
            pub longest: u32,
            /// For an upgraded image, the checksum of the one that it was made from. Else zeros.
            pub lineage: [u32; 2],
            $($name: Span,)*
        }

        /// The sections, while they are being written.
        #[derive(Default)]
        pub struct Tables {
            $($(#[$doc])* pub $name: Vec<$record>,)*
        }

        /// The sections, wherever they lie.
        #[derive(Clone, Copy)]
        #[allow(dead_code, reason = "not every section has a part in a layout's figures")]
        pub struct Sections<'a> {
            $(pub $name: &'a [$record],)*
        }

        impl Tables {
            pub fn sections(&self) -> Sections<'_> {
                Sections { $($name: &self.$name,)* }
            }

            pub fn bytes(&self) -> usize {
                0 $(+ size_of_val(&self.$name[..]).next_multiple_of(8))*
            }

            /// Appends every section to `image`, and notes in `layout` where it went.
            pub fn write(&self, layout: &mut Layout, image: &mut impl FnMut(&[u8]) -> u32) {$(
                let start = image(bytemuck::cast_slice(&self.$name));
                layout.$name = Span { start, len: self.$name.len() as u32 };
            )*}
        }

        impl Layout {
            /// Whether every section is aligned and lies inside an image of `size` bytes.
            pub(super) fn fits(&self, size: usize) -> bool {
                true $(&& {
                    let Span { start, len } = self.$name;
                    start % 8 == 0
                        && u64::from(start) + u64::from(len) * size_of::<$record>() as u64 <= size as u64
                })*
            }
        }

        impl<'a> Machine<'a> {
            pub(super) fn sections(self) -> Sections<'a> {
                Sections { $($name: self.$name(),)* }
            }
        }

        impl<'a> Machine<'a> {$(
            #[inline(always)]
            pub fn $name(self) -> &'a [$record] {
                let Span { start, len } = self.layout().$name;
                // SAFETY: the layout of every image `fits`, and the records are plain data.
                unsafe {
                    let first = self.start.as_ptr().add(start as usize);
                    std::slice::from_raw_parts(first.cast(), len as usize)
                }
            }
        )*}
    };
}

sections! {
    sieves: Sieve,
    shuffles: Shuffle,
    sieve_members: grams::Owner,
    keywords: Keyword,
    column_buckets: Buckets,
    /// All the openers that are not anchored, or else none.
    openers: Opener,
    reports: Report,
    bounds: Bounds,
    gram_filter: u32,
    /// How many entries lie before each bucket of `gram_entries`, and how many there are in all.
    gram_buckets: u32,
    gram_entries: u32,
    graph_moves: u16,
    graph_firsts: OutputId,
    graph_outputs: GraphOutput,
    /// A word for each bucket of `prefixes`.
    prefix_filter: u64,
    prefix_buckets: u32,
    prefixes: Prefix,
    nodes: Node,
    /// For each keyword that collects its ends.
    uses: Uses,
    actions: Action,
    gaps: Gap,
    joins: Join,
    chains: Chain,
    steps: ChainStep,
    dfas: Dfa,
    nfas: Nfa,
    counters: Counter,
    classes: Class,
    char_classes: CharClass,
    char_blocks: u16,
    demands: Demand,
    rewinds: Rewind,
    parks: Park,
    long_runs: LongRun,
    /// The node behind each status bit of the register file.
    resters: NodeId,
    /// In order of word.
    clearings: Statuses,
    askings: Statuses,
    /// The node behind each live bit. Their payloads follow each other in this order.
    sleepers: NodeId,
    rules: Rule,
    outlets: Outlet,
    /// A report of the outlet behind each bit of the late planes.
    latecomers: ReportId,
    combinations: Combination,
    /// For each confirm program, the `lists` of state bits that are set while it may be matching.
    watches: Watch,
    confirm_starts: u32,
    confirm_words: u32,
    /// Runs of numbers that other records point into.
    lists: u32,
    /// Bit sets that other records point into.
    words: u64,
    /// Byte tables that other records point into.
    tables: u8,
}

/// An image that has a layout. It is one pointer, since the scanner's loops are short of registers.
#[derive(Clone, Copy)]
pub struct Machine<'a> {
    start: NonNull<u8>,
    image: PhantomData<&'a Image>,
}

impl<'a> Machine<'a> {
    /// # Safety
    /// A layout follows the image's preamble.
    #[inline(always)]
    pub(super) unsafe fn new(image: &'a Image) -> Self {
        Self { start: NonNull::from(image).cast(), image: PhantomData }
    }

    #[inline(always)]
    pub fn image(self) -> &'a Image {
        // SAFETY: it points to an image, whose preamble has its size.
        unsafe {
            let size = self.start.cast::<Preamble>().as_ref().size as usize;
            Image::new_unchecked(std::slice::from_raw_parts(self.start.as_ptr(), size))
        }
    }

    #[inline(always)]
    pub fn layout(self) -> &'a Layout {
        // SAFETY: the caller of `new` promised it.
        unsafe { self.start.add(size_of::<Preamble>()).cast().as_ref() }
    }

    /// The text from `offset` to the end of the image, padding included.
    #[inline(always)]
    pub fn text(self, offset: u32) -> &'a [u8] {
        &self.image().as_bytes()[self.layout().text as usize + offset as usize..]
    }

    /// The sides of a keyword that has some.
    #[inline(always)]
    pub fn sides(self, keyword: &Keyword) -> Sides {
        let record = self.text(keyword.text - size_of::<Sides>() as u32);
        bytemuck::pod_read_unaligned(&record[..size_of::<Sides>()])
    }

    /// A map from bytes to columns, in `tables`.
    #[inline(always)]
    pub fn byte_map(self, offset: u32) -> &'a [u8; 256] {
        self.tables()[offset as usize..].first_chunk().expect("a byte map has 256 entries")
    }

    /// Whether nothing can match where no keyword does.
    #[inline(always)]
    pub fn is_keywords_alone(self) -> bool {
        let layout = self.layout();
        layout.nodes.len | layout.actions.len | layout.room.gathered == 0
    }

    /// Whether a match that ends at `to` is within its report's bounds.
    #[inline(always)]
    pub fn allows(self, report: &Report, to: u64) -> bool {
        report.bounds == BoundsId::ANY || {
            let bounds = self.bounds()[report.bounds];
            (bounds.min..=bounds.max).contains(&to)
        }
    }

    /// A sieve's coarse table, if it has one.
    #[inline(always)]
    pub fn coarse(self, offset: u32) -> Option<&'a Coarse> {
        self.words().get(offset as usize..)?.as_chunks().0.first_chunk()
    }

    pub fn confirm_programs(self) -> confirm::ConfirmPrograms<'a> {
        confirm::ConfirmPrograms { words: self.confirm_words(), starts: self.confirm_starts() }
    }
}
