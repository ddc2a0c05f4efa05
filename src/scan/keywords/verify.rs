//! Compares proposed keywords with the input, and queues those that are there.

use bytemuck::{Pod, Zeroable};

use crate::image::grams::Owner;
use crate::image::{
    Action, Class, ClassTest, Keyword, KeywordForm, Machine, PADDING, Setting, Side, Target,
};
use crate::scan::flow::Flow;
use crate::scan::report::queue::{Hit, Queue};
use crate::scan::stats::Counting;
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
    /// Whether such a keyword lacks only the byte after it, so that the data's end may complete it.
    pub awaits_end: bool,
    pub counting: &'a mut Counting,
}

impl<'a> Verifier<'a> {
    #[inline(always)]
    pub fn new(
        machine: Machine<'a>,
        window: &'a Window<'a>,
        flow: &'a mut Flow,
        queue: &'a mut Queue,
        proposals: &'a mut Proposals,
        counting: &'a mut Counting,
    ) -> Self {
        let (waiting, reopen, awaits_end) = (0, window.end, false);
        Self { machine, window, flow, queue, proposals, waiting, reopen, awaits_end, counting }
    }

    /// Takes the action of a keyword that is known to end at `place`.
    #[inline(always)]
    pub fn take(&mut self, action: Action, place: usize) {
        self.counting.add(|stats| &mut stats.keyword_events, 1);
        if let Target::Feed(holder) = action.target() {
            return self.flow.collect(holder, place);
        }
        self.queue.room_for_hits::<1>()[0] = Hit::new(action, place);
        self.queue.hit_count += 1;
    }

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
        debug_assert!(self.waiting < PROPOSALS);
        let (proposals, count) = (&*self.proposals, std::mem::take(&mut self.waiting) % PROPOSALS);
        let (hits, mut found) = (self.queue.room_for_hits::<PROPOSALS>(), 0);
        if machine.image().as_bytes().len() > CACHED {
            // This loop is short enough for many of its cache misses to overlap.
            let reports = machine.reports().as_ptr();
            for &owner in &proposals.owners[..count] {
                let keyword = &keywords[bytemuck::cast::<_, Owner>(owner).keyword()];
                prefetch(texts.as_ptr().wrapping_add(keyword.text as usize));
                prefetch(reports.wrapping_add(keyword.action.report().index()).cast());
            }
        }
        for i in 0..count {
            let (owner, place): (Owner, _) =
                (bytemuck::cast(proposals.owners[i]), proposals.places[i]);
            // SAFETY: every owner in an image names one of its keywords, and the image's padding
            // follows the text of each.
            let (keyword, text) = unsafe {
                let keyword = keywords.get_unchecked(owner.keyword().index());
                let text = texts.get_unchecked(keyword.text as usize..);
                std::hint::assert_unchecked(text.len() >= PADDING);
                (keyword, text)
            };
            // A start before the buffer wraps to beyond it.
            let start = (place + 2).wrapping_sub(owner.inset()) as usize;
            let (width, here) = (usize::from(keyword.len), &input[start % PLACES..]);
            let is_usual = start >= known
                && (start + width).wrapping_sub(ORIGIN + 1) < len
                && keyword.setting == Setting::FREE;
            if !is_usual {
                let lie = lie(machine, window, keyword, start);
                if lie != Lie::Inside {
                    self.reopen =
                        self.reopen.min(if lie == Lie::Out { usize::MAX } else { place as usize });
                    self.awaits_end |= lie == Lie::AtEnd;
                    continue;
                }
            }
            hits[found % PROPOSALS] = Hit::new(keyword.action, start + width);
            found += usize::from(begins_with(narrow, machine, here, keyword, text));
        }
        self.counting.add(|stats| &mut stats.keyword_events, found);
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

/// How a keyword would lie in a window, whatever its own bytes are.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Lie {
    /// It would end there, and its sides hold.
    Inside,
    /// It cannot start there, its sides fail, or an earlier window has dealt with it.
    Out,
    /// The window's end cuts it off.
    CutOff,
    /// It ends with the window, and has to see what follows.
    AtEnd,
}

#[inline(always)]
fn lie(machine: Machine<'_>, window: &Window<'_>, keyword: &Keyword, start: usize) -> Lie {
    let end = start + usize::from(keyword.len);
    if keyword.setting.has(Setting::ANCHORED) && window.offset(start) != 0
        || start < window.known[usize::from(keyword.form == KeywordForm::CASELESS)]
        || start >= PLACES
    {
        return Lie::Out;
    }
    let mut after = Side::UNTESTED;
    if keyword.setting.has(Setting::SIDED) {
        let sides = machine.sides(keyword);
        if !sides.before.allows(machine.classes(), window.before(start)) {
            return Lie::Out;
        }
        after = sides.after;
    }
    // The offset from which all of it is known.
    let known_at = end + usize::from(after != Side::UNTESTED);
    match known_at {
        ..=ORIGIN => Lie::Out,
        _ if end > window.end => Lie::CutOff,
        _ if known_at > window.end && !window.is_last() => Lie::AtEnd,
        _ if after.allows(machine.classes(), (end < window.end).then(|| window.byte(end))) => {
            Lie::Inside
        }
        _ => Lie::Out,
    }
}

/// Whether `input` begins with a keyword, whatever its sides are. `text` is the keyword's. Both run on
/// for a vector after it.
#[inline(always)]
pub fn begins_with<I: Isa>(
    isa: I,
    machine: Machine<'_>,
    input: &[u8],
    keyword: &Keyword,
    text: &[u8],
) -> bool {
    let width = usize::from(keyword.len);
    if keyword.form == KeywordForm::CLASSES {
        return fits_classes(isa, machine.classes(), input, text, width);
    }
    let wrong = differing(isa, isa.load(input), isa.load(text), keyword.form.0);
    match width <= I::BYTES {
        true => !wrong.any_before(width),
        false => !wrong.any() && same_text(isa, input, text, width, keyword.form.0),
    }
}

/// Whether `input` begins with the keyword of `len` classes that `text` describes.
#[inline(always)]
fn fits_classes<I: Isa>(isa: I, classes: &[Class], input: &[u8], text: &[u8], len: usize) -> bool {
    if !same_bits(isa, input, text, &text[len..], len) {
        return false;
    }
    for test in ClassTest::list(&text[2 * len..]).expect("a keyword has its tests") {
        let tables = isa.class_tables(&classes[test.class]);
        if test.bytes & !isa.members(tables, isa.load(&input[test.first.into()..])).bits() as u16
            != 0
        {
            return false;
        }
    }
    true
}
