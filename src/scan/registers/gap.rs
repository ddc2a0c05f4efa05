//! The registers: status bits, location memories and tail counters, plain and masked.
//!
//! All six are one calculation. Sources are remembered as ages, so a counter is a deadline and
//! nothing wraps. A mask is applied lazily: breaks are only looked for where a source needs them,
//! and a source is alive if none lies after it.

use crate::image::{ClassId, Gap, Keeps, NONE, Node, StateBit};
use crate::scan::classes::Classes;
use crate::scan::context::Context;
use crate::scan::offsets::{PlaceSet, places};
use crate::scan::stream::state::{REMEMBERS, State, fields};
use crate::scan::window::ORIGIN;
use crate::simd::Isa;
use crate::simd::kernels::lanes;

/// Places are signed here, since a source may lie long before the window.
type Place = i64;
const FIRST: Place = ORIGIN as Place;
/// Further than any age or bound.
const FAR: Place = 1 << 40;
/// Most sources are broken before a gap of this many bytes has passed.
const LONG: u32 = 15;

/// What a gap remembered of earlier windows. No break lies between these sources and `ORIGIN`.
struct Remembered {
    /// The source that the age stands for.
    aged: Option<Place>,
    /// The state bit of the young sources, and the place that it stands for; unless there are none.
    young: Option<(StateBit, Place)>,
}

impl Remembered {
    const NOTHING: Self = Self { aged: None, young: None };

    #[inline(always)]
    fn load(state: &State<'_>, node: &Node, gap: &Gap) -> Self {
        let (bit, width) = gap.age_field(node.payload);
        let stored = state.field(bit, width);
        let age = stored.checked_sub(gap.optional.into()).map(|age| age + u64::from(gap.young));
        let aged = age.map(|age| match gap.max {
            NONE if age >= gap.oldest.into() => -FAR,
            _ => FIRST - age as Place,
        });
        let young =
            (gap.young != 0).then(|| (node.payload + gap.past, FIRST + 1 - Place::from(gap.young)));
        Self { aged, young }
    }

    /// Takes the one source of a gap that rests out of the register file. `base` is the offset of
    /// `ORIGIN`. A young source goes back to its bit, where [`young`](Self::young) finds it.
    #[inline(always)]
    fn wake(state: &mut State<'_>, node: &Node, gap: &Gap, base: u64) -> Self {
        state.set_bit(gap.status, false);
        if gap.lane == NONE {
            return Self { aged: Some(-FAR), young: None };
        }
        let left = lanes::time_left(state.field(StateBit::of_byte(gap.lane), u16::BITS), base);
        let age = u64::from(gap.due_age()).saturating_sub(left);
        if age >= gap.young.into() {
            return Self { aged: Some(FIRST - age as Place), young: None };
        }
        let bits = node.payload + gap.past;
        fields(gap.young).for_each(|(at, width)| state.set_field(bits + at, width, 0));
        state.set_bit(bits + (gap.young - 1 - age as u32), true);
        Self { aged: None, young: Some((bits, FIRST + 1 - Place::from(gap.young))) }
    }

    /// The young sources up to `last`, oldest first.
    #[inline(always)]
    fn young(&self, state: &State<'_>, last: Place, mut visit: impl FnMut(Place)) {
        let Some((bit, place)) = self.young else { return };
        for (at, width) in fields((last.min(FIRST) - place + 1).max(0) as u32) {
            places(0, state.field(bit + at, width))
                .for_each(|i| visit(place + Place::from(at) + i as Place));
        }
    }
}

/// Fills in the offsets that sources yield. Sources must come in rising order.
struct Yield<'a> {
    out: &'a mut PlaceSet,
    min: Place,
    max: Place,
    /// Every offset before this has been dealt with.
    done: Place,
}

impl Yield<'_> {
    /// Sources at every place of `first..=last`, whose next break or window end is at `stop`.
    #[inline(always)]
    fn add(&mut self, first: Place, last: Place, stop: Place) {
        let (low, high) = ((first + self.min).max(self.done), (last + self.max).min(stop));
        if low <= high {
            self.out.fill(low as usize, high as usize);
            self.done = high + 1;
        }
    }
}

/// Finds a gap's breaks in the window. A plain gap has none.
struct Breaks<'a, 'w, I> {
    isa: I,
    classes: &'a mut Classes<'w>,
    class: ClassId,
    end: usize,
}

impl<I: Isa> Breaks<'_, '_, I> {
    /// The first at or after `place`; or the window's end.
    #[inline(always)]
    fn next(&mut self, place: usize) -> usize {
        if self.class.is_none() { self.end } else { self.classes.next(self.isa, self.class, place) }
    }

    /// The place after the last one before `place`; or `ORIGIN`.
    #[inline(always)]
    fn after_previous(&mut self, place: usize) -> usize {
        match self.class {
            ClassId::NONE => ORIGIN,
            class => self.classes.after_previous(self.isa, class, place),
        }
    }
}

/// Yields into `out`, unless no one has `asked`, and brings the state up to the window's end.
/// Returns whether the gap is to rest in the register file.
#[inline(always)]
pub fn run<I: Isa>(
    isa: I,
    context: &mut Context<'_>,
    node: &Node,
    gap: &Gap,
    given: &PlaceSet,
    asked: bool,
    out: &mut PlaceSet,
) -> bool {
    let Context { window, state, classes, .. } = context;
    let (end, mut is_live) = (window.end, state.is_set(node.live));
    let mut old = Remembered::NOTHING;
    if state.is_set(gap.status) {
        if gap.is_final() {
            state.set_live(node.live, false);
            return false;
        }
        (old, is_live) = (Remembered::wake(state, node, gap, window.base), true);
    } else if is_live {
        old = Remembered::load(state, node, gap);
    }
    let mut breaks = Breaks { isa, classes, class: gap.breaks, end };
    // No source before this matters. If no keyword tests the gap in this window, one that straddles
    // the border may still test the last `lookback` bytes, so only sources that reach those are kept.
    let mut from = ORIGIN;
    if !asked {
        from = breaks.after_previous((end - gap.lookback as usize).max(ORIGIN));
        if window.is_last() || from != ORIGIN && given.next(from).is_none() {
            state.set_live(node.live, false);
            return false;
        }
    }
    if gap.past != 0 && is_live {
        load_past(state, node, gap, out);
    }
    // The `past` bits need the yield near the window's end whether or not anyone asks now.
    if asked || gap.past != 0 {
        let max = if gap.max == NONE { 2 * FAR } else { gap.max.into() };
        let back = if gap.past == 0 { gap.lookback } else { 0 };
        let mut yields =
            Yield { out, min: gap.min.into(), max, done: FIRST + 1 - Place::from(back) };
        if (old.aged.is_some() || old.young.is_some()) && from == ORIGIN {
            let stop = breaks.next(ORIGIN) as Place;
            old.aged.into_iter().for_each(|source| yields.add(source, source, stop));
            old.young(state, stop - yields.min, |source| yields.add(source, source, stop));
        }
        yields.done = yields.done.min(FIRST);
        // With sources all over, it is quicker to ask first whether any stretch is long enough.
        let is_crowded = asked && gap.min >= LONG && gap.breaks.is_some() && given.is_dense();
        if !is_crowded || breaks.classes.whole(isa, gap.breaks).may_lack(isa, gap.min as usize, end)
        {
            add_new(&mut yields, gap, given, &mut breaks, from);
        }
    }
    if window.is_last() {
        return false;
    }
    let unbroken = if gap.max == 0 { end + 1 } else { breaks.after_previous(end) };
    let has_past = gap.past != 0 && out.next(end + 1 - gap.lookback as usize).is_some();
    if has_past | is_live & (unbroken == ORIGIN) | given.next(unbroken).is_some() {
        let sources = gather(state, node, gap, &old, given, unbroken, end);
        let has_past = gap.past != 0 && save_past(state, node, gap, out, end);
        return remember(state, node, gap, sources, has_past, window.offset(end));
    }
    state.set_live(node.live, false);
    false
}

#[inline(always)]
fn add_new<I: Isa>(
    yields: &mut Yield<'_>,
    gap: &Gap,
    given: &PlaceSet,
    breaks: &mut Breaks<'_, '_, I>,
    mut from: usize,
) {
    while let Some(source) = given.next(from) {
        let ripe = source + gap.min as usize;
        if ripe > breaks.end {
            return;
        }
        let stop = breaks.next(source);
        if stop < ripe {
            // That break also spoils every later source before it, so take the last such break.
            from =
                if gap.min < LONG { stop + 1 } else { breaks.after_previous(ripe).max(stop + 1) };
            continue;
        }
        let last = if gap.max == NONE { stop } else { given.run_end(source).min(stop) };
        yields.add(source as Place, last as Place, stop as Place);
        from = last + 1;
    }
}

#[inline(always)]
fn load_past(state: &State<'_>, node: &Node, gap: &Gap, out: &mut PlaceSet) {
    if gap.run_bits != 0 {
        let field = |i: u32| {
            state.field(node.payload + i * u32::from(gap.run_bits), gap.run_bits.into()) as usize
        };
        if field(0) < field(1) {
            out.fill(ORIGIN + 1 - field(1), ORIGIN - field(0));
        }
        return;
    }
    for (at, width) in fields(gap.past) {
        let first = ORIGIN + 1 - (gap.past - at) as usize;
        let bits = u128::from(state.field(node.payload + at, width)) << (first % 64);
        out.add_word(first / 64, bits as u64);
        out.add_word(first / 64 + 1, (bits >> 64) as u64);
    }
}

/// Returns whether there was anything to save.
#[inline(always)]
fn save_past(state: &mut State<'_>, node: &Node, gap: &Gap, out: &PlaceSet, end: usize) -> bool {
    if gap.run_bits != 0 {
        let oldest = end + 1 - gap.lookback as usize;
        let last = out.previous(end).filter(|&last| last >= oldest);
        let run = last.map_or(0, |last| {
            (end - last) | (end + 1 - out.run_start(last).max(oldest)) << gap.run_bits
        });
        state.set_field(node.payload, gap.past, run as u64);
        return last.is_some();
    }
    let mut any = false;
    for (at, width) in fields(gap.past) {
        let bits = out.bits(end + 1 - (gap.past - at) as usize, width);
        state.set_field(node.payload + at, width, bits);
        any |= bits != 0;
    }
    any
}

/// The sources that a gap has to remember at a window's end.
struct Sources {
    /// The age of the one that is not young.
    age: Option<Place>,
    /// How many are young, and the age of one of them.
    young: u32,
    young_age: u32,
}

/// Finds the sources from `unbroken` on, and the old ones too if that is `ORIGIN`. Saves the young.
#[inline(always)]
fn gather(
    state: &mut State<'_>,
    node: &Node,
    gap: &Gap,
    old: &Remembered,
    given: &PlaceSet,
    unbroken: usize,
    end: usize,
) -> Sources {
    let survive = unbroken == ORIGIN;
    let (mut aged, mut young, mut young_age) = (old.aged.filter(|_| survive), 0, 0);
    if gap.keeps == Keeps::EARLIEST {
        aged = aged.or_else(|| given.next(unbroken).map(|source| source as Place));
    } else {
        let grown = end as Place - Place::from(gap.young);
        if survive {
            old.young(state, grown, |source| aged = Some(source));
        }
        let latest = (grown >= unbroken as Place).then(|| given.previous(grown as usize)).flatten();
        aged = latest.filter(|&source| source >= unbroken).map(|source| source as Place).or(aged);

        let (base, moved) = (node.payload + gap.past, (end - ORIGIN) as u32);
        for (at, width) in fields(gap.young) {
            let kept = gap.young.saturating_sub(at + moved).min(width);
            let mut bits = if survive && kept != 0 && old.young.is_some() {
                state.field(base + at + moved, kept)
            } else {
                0
            };
            let first = grown + 1 + Place::from(at);
            let skipped = (unbroken as Place - first).max(0);
            if skipped < width.into() {
                bits |= given.bits((first + skipped) as usize, width - skipped as u32) << skipped;
            }
            state.set_field(base + at, width, bits);
            if bits != 0 {
                young += bits.count_ones();
                young_age = gap.young - 1 - at - bits.trailing_zeros();
            }
        }
    }
    let is_unexpired = |&age: &Place| gap.max == NONE || age <= gap.oldest.into();
    Sources { age: aged.map(|source| end as Place - source).filter(is_unexpired), young, young_age }
}

/// Keeps the gap live, or lets it rest and returns `true`, or lets it sleep. `offset` is the window's end.
#[inline(always)]
fn remember(
    state: &mut State<'_>,
    node: &Node,
    gap: &Gap,
    Sources { age, young, young_age }: Sources,
    has_past: bool,
    offset: u64,
) -> bool {
    let oldest = Place::from(gap.oldest);
    if gap.lane != NONE {
        let only = match young {
            0 => age,
            1 if age.is_none() => Some(young_age.into()),
            _ => None,
        };
        if let Some(left) =
            only.map(|age| Place::from(gap.due_age()) - age).filter(|&left| left > 0)
        {
            state.set_field(
                StateBit::of_byte(gap.lane),
                u16::BITS,
                lanes::encode(offset + left as u64),
            );
            state.set_live(node.live, false);
            return gap.status.is_some();
        }
    } else if gap.status.is_some() && age.is_some_and(|age| age >= oldest) {
        state.set_live(node.live, false);
        if gap.is_final() {
            state.set_bit(gap.status, true);
            state.raise(REMEMBERS, true);
        }
        return !gap.is_final();
    }
    let (bit, width) = gap.age_field(node.payload);
    if width != 0 {
        let stored = age
            .map_or(0, |age| age.min(oldest) - Place::from(gap.young) + Place::from(gap.optional));
        state.set_field(bit, width, stored as u64);
    }
    state.set_live(node.live, has_past || young != 0 || age.is_some());
    false
}
