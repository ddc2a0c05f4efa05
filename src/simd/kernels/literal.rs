//! Searches a caller's buffer, in place, for one literal.
//!
//! Three of the literal's rarest bytes are compared at every start, a vector of starts at a time;
//! the whole literal is compared only where all three agree.

use std::ops::ControlFlow;

use super::compare::differing;
use crate::simd::{Isa, Job, Mask, parts, prefetch_after};

/// How many starts are passed over at once.
const GROUP: usize = 128;

/// Calls `found` with the end of each occurrence of `text` in `data`, in order.
pub struct Search<'a, F> {
    pub text: &'a [u8],
    pub caseless: bool,
    /// Offsets into `text`.
    pub rare: &'a [u16; 3],
    /// No shorter than `text`.
    pub data: &'a [u8],
    pub found: F,
}

impl<B, F: FnMut(usize) -> ControlFlow<B>> Search<'_, F> {
    #[inline(always)]
    fn is_at<I: Isa>(&self, isa: I, here: &[u8]) -> bool {
        if I::BYTES == 64 && here.len() <= 64 {
            let (here, text) = (isa.load_partial(here), isa.load_partial(self.text));
            return !differing(isa, here, text, self.caseless.into()).any();
        }
        let same = |i: usize| {
            here[i] == self.text[i] || self.caseless && here[i].eq_ignore_ascii_case(&self.text[i])
        };
        (0..here.len()).all(same)
    }

    /// Checks each start that `candidates` has a bit for, counting from `base`.
    #[inline(always)]
    fn check<I: Isa>(&mut self, isa: I, base: usize, mut candidates: u64) -> ControlFlow<B> {
        while candidates != 0 {
            let start = base + candidates.trailing_zeros() as usize;
            let here = &self.data[start..start + self.text.len()];
            if self.is_at(isa, here) {
                (self.found)(start + self.text.len())?;
            }
            candidates &= candidates - 1;
        }
        ControlFlow::Continue(())
    }
}

impl<B, F: FnMut(usize) -> ControlFlow<B>> Job for Search<'_, F> {
    type Output = ControlFlow<B>;

    #[inline(always)]
    fn run<I: Isa>(&mut self, isa: I) -> ControlFlow<B> {
        let starts = self.data.len() - self.text.len() + 1;
        let care = isa.splat(if self.caseless { !0x20 } else { !0 });
        let (a, b, c) =
            (usize::from(self.rare[0]), usize::from(self.rare[1]), usize::from(self.rare[2]));
        let wanted = [isa.splat(self.text[a]), isa.splat(self.text[b]), isa.splat(self.text[c])];
        let columns =
            [&self.data[a..][..starts], &self.data[b..][..starts], &self.data[c..][..starts]];
        macro_rules! candidates {
            ($load:ident, $columns:expr, $at:expr) => {{
                let [a, b, c] = $columns;
                agreeing(
                    isa,
                    [isa.$load(&a[$at..]), isa.$load(&b[$at..]), isa.$load(&c[$at..])],
                    wanted,
                    care,
                )
            }};
        }
        if starts < I::BYTES {
            let all = (1 << starts) - 1;
            // Only the widest vectors have a partial load that is quicker than comparing.
            let few = I::BYTES < 64 && starts <= 8;
            return self.check(
                isa,
                0,
                if few { all } else { candidates!(load_partial, columns, 0).bits() & all },
            );
        }
        let groups = |i: usize| columns[i][..starts - 1].as_chunks::<GROUP>().0;
        let ([a, b, c], mut at) = ([groups(0), groups(1), groups(2)], 0);
        while at < (starts - 1) / GROUP {
            // Nothing is called in this loop, so its vectors stay in registers.
            let mut words = [0u64; GROUP / 64];
            while words[0] | words[1] == 0 && at < (starts - 1) / GROUP {
                for word in 0..GROUP / 64 {
                    prefetch_after(a[at][64 * word..].as_ptr());
                    words[word] = Mask::join(parts!(isa, |first| {
                        candidates!(load, [&a[at], &b[at], &c[at]], 64 * word + first)
                    }));
                }
                at += 1;
            }
            for i in 0..words.len() {
                self.check(isa, (at - 1) * GROUP + 64 * i, words[i])?;
            }
        }
        at *= GROUP;
        while at + I::BYTES < starts {
            self.check(isa, at, candidates!(load, columns, at).bits())?;
            at += I::BYTES;
        }
        let last = starts - I::BYTES;
        self.check(isa, at, candidates!(load, columns, last).bits() >> (at - last))
    }
}

/// The starts in a vector at which the three columns have the wanted bytes.
#[inline(always)]
fn agreeing<I: Isa>(
    isa: I,
    bytes: [I::Vector; 3],
    wanted: [I::Vector; 3],
    care: I::Vector,
) -> I::Mask {
    let differing = |i: usize| isa.xor(bytes[i], wanted[i]);
    let any = isa.or(isa.or(differing(0), differing(1)), differing(2));
    isa.zero_bytes(isa.and(any, care))
}
