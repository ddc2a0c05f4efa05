//! Compares proposed keywords with the input, and queues those that are there.

use bytemuck::{Pod, Zeroable};

use crate::image::grams::Owner;
use crate::image::{Class, ClassTest, Keyword, Machine, PADDING, Target};
use crate::scan::flow::Flow;
use crate::scan::report::queue::{Hit, Queue};
use crate::scan::window::{ORIGIN, PLACES, Window};
use crate::simd::kernels::compare::{differing, same_bits, same_text};
use crate::simd::{Isa, Mask, apart, prefetch};

/// A database of up to this many bytes mostly stays in the second-level cache.
const CACHED: usize = 1 << 20;
/// More than the proposals that are verified at once.
pub const PROPOSALS: usize = 512;

/// Keywords that may lie around places, with room for the overshoot of a vector.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Proposals {
    /// Each is an `Owner`.
    pub owners: [u32; PROPOSALS + 16],
    pub places: [u32; PROPOSALS + 16],
}

pub struct Verifier<'a> {
    pub machine: Machine<'a>,
    pub window: &'a Window<'a>,
    pub flow: &'a mut Flow,
    pub queue: &'a mut Queue,
    pub proposals: &'a mut Proposals,
    /// How many of `proposals` wait to be verified; always fewer than all.
    pub waiting: usize,
    /// The first place that proposed a keyword which the window's end cut off.
    pub reopen: usize,
}

impl Verifier<'_> {
    #[inline(always)]
    pub fn propose<I: Isa>(&mut self, isa: I, owner: Owner, place: usize) {
        self.proposals.owners[self.waiting % PROPOSALS] = bytemuck::cast(owner);
        self.proposals.places[self.waiting % PROPOSALS] = place as u32;
        self.waiting += 1;
        if self.waiting >= PROPOSALS / 2 {
            self.flush(isa);
        }
    }

    /// Forgets all that has been proposed and found.
    pub fn start_again(&mut self) {
        self.waiting = 0;
        self.flow.begin();
        self.queue.clear();
    }

    #[inline(always)]
    pub fn flush<I: Isa>(&mut self, isa: I) {
        if self.waiting != 0 {
            apart!(isa, self.verify(isa));
        }
    }

    #[inline(always)]
    fn verify<I: Isa>(&mut self, isa: I) {
        let (machine, window, narrow) = (self.machine, self.window, isa.narrow());
        let (keywords, texts, input) = (machine.keywords(), machine.text(0), window.text);
        let (known, len) = (window.known[0], window.end - ORIGIN);
        let (proposals, count) = (&*self.proposals, std::mem::take(&mut self.waiting) % PROPOSALS);
        let (hits, mut found) = (self.queue.room_for_hits::<PROPOSALS>(), 0);
        if machine.image().as_bytes().len() > CACHED {
            // This loop is short enough for many of its cache misses to overlap.
            let reports = machine.reports().as_ptr();
            for &owner in &proposals.owners[..count] {
                let keyword = &keywords[bytemuck::cast::<_, Owner>(owner).keyword() as usize];
                prefetch(texts.as_ptr().wrapping_add(keyword.text as usize));
                prefetch(reports.wrapping_add(keyword.action.number() as usize).cast());
            }
        }
        for i in 0..count {
            let (owner, place): (Owner, _) =
                (bytemuck::cast(proposals.owners[i]), proposals.places[i]);
            // SAFETY: every owner in an image names one of its keywords, and the image's padding
            // follows the text of each.
            let (keyword, text) = unsafe {
                let keyword = keywords.get_unchecked(owner.keyword() as usize);
                let text = texts.get_unchecked(keyword.text as usize..);
                std::hint::assert_unchecked(text.len() >= PADDING);
                (keyword, text)
            };
            // A start before the buffer wraps to beyond it.
            let start = (place + 2).wrapping_sub(owner.lead()) as usize;
            let (width, here) = (usize::from(keyword.len), &input[start % PLACES..]);
            let is_usual = start >= known
                && (start + width).wrapping_sub(ORIGIN + 1) < len
                && keyword.anchored == 0;
            if !is_usual && !can_end_here(window, keyword, start, place as usize, &mut self.reopen)
            {
                continue;
            }
            hits[found % PROPOSALS] = Hit::new(keyword.action, start + width);
            found += usize::from(if keyword.form == Keyword::CLASSES {
                fits_classes(narrow, machine.classes(), here, text, width)
            } else {
                let wrong = differing(narrow, narrow.load(here), narrow.load(text), keyword.form);
                match width <= I::Narrow::BYTES {
                    true => !wrong.any_before(width),
                    false => !wrong.any() && same_text(narrow, here, text, width, keyword.form),
                }
            });
        }
        if !machine.uses().is_empty() {
            for i in 0..std::mem::take(&mut found) % PROPOSALS {
                let hit = hits[i];
                if let Target::Feed(holder) = hit.action().target() {
                    self.flow.collect(holder, hit.place());
                } else {
                    hits[found % PROPOSALS] = hit;
                    found += 1;
                }
            }
        }
        self.queue.hit_count += found;
    }
}

/// Whether a keyword may start at `start`, and would end in the window. If the window's end cuts
/// it off, `reopen` comes down to the `place` that proposed it.
#[inline(always)]
fn can_end_here(
    window: &Window<'_>,
    keyword: &Keyword,
    start: usize,
    place: usize,
    reopen: &mut usize,
) -> bool {
    let end = start + usize::from(keyword.len);
    let is_allowed = (keyword.anchored == 0 || window.offset(start) == 0)
        && start >= window.known[usize::from(keyword.form == Keyword::CASELESS)]
        && end > ORIGIN
        && start < PLACES;
    if is_allowed && end > window.end {
        *reopen = place.min(*reopen);
    }
    is_allowed && end <= window.end
}

/// Whether `input` begins with the keyword of `len` classes that `text` describes.
#[inline(always)]
fn fits_classes<I: Isa>(isa: I, classes: &[Class], input: &[u8], text: &[u8], len: usize) -> bool {
    if !same_bits(isa, input, text, &text[len..], len) {
        return false;
    }
    for test in ClassTest::list(&text[2 * len..]).expect("a keyword has its tests") {
        let tables = isa.class_tables(&classes[test.class as usize]);
        if test.bytes & !isa.members(tables, isa.load(&input[test.first.into()..])).bits() as u16
            != 0
        {
            return false;
        }
    }
    true
}
