//! From the ends of hints to the offsets at which a match may start.
//!
//! Every match begins with a match of its hint. So a hint that ends at `end` leaves the starts from
//! as far back as it can reach up to `end` less its shortest length. Any start before those belongs
//! to an earlier end, and any after them to a later one.

use bytemuck::{Pod, Zeroable};

use crate::image::find::{Reach, Sought};
use crate::image::ids::id;

id! {
    /// A link's place in [`Links`].
    pub LinkId;
}

/// Up to this many starts are tried without a look at the bytes that might rule some out.
const FEW: usize = 16;

/// The offsets from `first` to `last`, both included.
#[derive(Clone, Copy, Debug)]
pub struct StartRange {
    pub first: usize,
    pub last: usize,
    /// Whether each is known to start a match of the pattern's one length.
    pub are_sure: bool,
}

impl StartRange {
    pub const ANYWHERE: Self = Self { first: 0, last: usize::MAX, are_sure: false };

    /// The starts from `floor` on that a hint which ends at `end` leaves, if there are any.
    #[inline(always)]
    pub fn of_hint(sought: &Sought, data: &[u8], end: usize, floor: usize) -> Option<Self> {
        let shortest = sought.shortest as usize;
        let last = end.checked_sub(shortest).filter(|&last| last >= floor)?;
        let first = floor.max(farthest(&sought.reach, end)).min(last);
        // Walking back reads the shortest match again, so it pays only if it may rule out many starts.
        let walks = last - first > FEW.max(shortest / 8);
        let first = if walks { earliest(&sought.reach, data, end, first).min(last) } else { first };
        Some(Self { first, last, are_sure: sought.is(Sought::EXACT) })
    }
}

/// The bound on a start that the longest length alone gives.
#[inline(always)]
fn farthest(reach: &Reach, end: usize) -> usize {
    if reach.longest == u32::MAX { 0 } else { end.saturating_sub(reach.longest as usize) }
}

/// The least offset from `floor` on at which a hint can start that ends at `end` or later.
pub fn earliest(reach: &Reach, data: &[u8], end: usize, floor: usize) -> usize {
    let floor = floor.max(farthest(reach, end)).min(end);
    if (!reach.repeated).is_empty() {
        return floor;
    }
    let mut others = reach.others;
    let stops = |&byte: &u8| {
        if reach.repeated.contains(byte) {
            return false;
        }
        let is_one_too_many = others == 0 || !reach.alphabet.contains(byte);
        others = others.saturating_sub(1);
        is_one_too_many
    };
    data[floor..end].iter().rposition(stops).map_or(floor, |at| floor + at + 1)
}

/// A range of starts in a list of them.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Link {
    pub first: usize,
    pub last: usize,
    pub next: LinkId,
    padding: u32,
}

impl Link {
    /// The last link of a list.
    #[inline(always)]
    pub fn new(first: usize, last: usize) -> Self {
        Self { first, last, next: LinkId::NONE, padding: 0 }
    }
}

/// The links of all patterns' lists: those in the scratch, and then those on the heap.
pub struct Links<'s> {
    fixed: &'s mut [Link],
    more: Vec<Link>,
    /// How many there may be on the heap.
    most: usize,
    /// How many have ever been handed out.
    used: usize,
    /// The first of a list of those that have been given back.
    free: LinkId,
}

impl<'s> Links<'s> {
    /// `memory` is the bytes that may be taken from the heap.
    pub fn new(fixed: &'s mut [Link], memory: usize) -> Self {
        Self {
            fixed,
            more: Vec::new(),
            most: (memory / size_of::<Link>()).min(i32::MAX as usize),
            used: 0,
            free: LinkId::NONE,
        }
    }

    #[inline(always)]
    pub fn get(&mut self, id: LinkId) -> &mut Link {
        match id.index().checked_sub(self.fixed.len()) {
            None => &mut self.fixed[id.index()],
            Some(at) => &mut self.more[at],
        }
    }

    /// Stores a link, if there is room, and gives its id.
    #[inline]
    pub fn add(&mut self, link: Link) -> Option<LinkId> {
        let mut id = self.free;
        if id.is_some() {
            self.free = self.get(id).next;
        } else {
            if self.used >= self.fixed.len() {
                self.grow()?;
            }
            (id, self.used) = (LinkId::new(self.used), self.used + 1);
        }
        *self.get(id) = link;
        Some(id)
    }

    /// Adds one to the links on the heap.
    #[cold]
    fn grow(&mut self) -> Option<()> {
        let len = self.more.len();
        if len == self.more.capacity() {
            let more = len.max(self.fixed.len()).min(self.most.saturating_sub(len));
            (more > 0).then(|| self.more.try_reserve_exact(more).ok())??;
        }
        self.more.push(Link::zeroed());
        Some(())
    }

    #[inline]
    pub fn remove(&mut self, id: LinkId) -> Link {
        let link = *self.get(id);
        self.get(id).next = self.free;
        self.free = id;
        link
    }
}
