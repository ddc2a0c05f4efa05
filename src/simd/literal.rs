//! Searches a caller's buffer, in place, for one literal.
//!
//! Three of the literal's rarest bytes are compared at every start, a vector of starts at a time;
//! the whole literal is compared only where all three agree.

use std::ops::ControlFlow;

use super::compare::differing;
use super::{Isa, Job, prefetch_after};

/// How many vectors of starts are passed over at once.
const GROUP: usize = 4;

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
            return differing(isa, here, text, self.caseless.into()) == 0;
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
        let every = !0 >> (64 - I::BYTES);
        macro_rules! candidates {
            ($load:ident, $at:expr) => {{
                let first = isa.xor(isa.$load(&columns[0][$at..]), wanted[0]);
                let second = isa.xor(isa.$load(&columns[1][$at..]), wanted[1]);
                let third = isa.xor(isa.$load(&columns[2][$at..]), wanted[2]);
                isa.nonzero_bytes(isa.and(isa.or(isa.or(first, second), third), care)) ^ every
            }};
        }
        if starts < I::BYTES {
            let all = (1 << starts) - 1;
            // Only the widest vectors have a partial load that is quicker than comparing.
            let few = I::BYTES < 64 && starts <= 8;
            return self.check(isa, 0, if few { all } else { candidates!(load_partial, 0) & all });
        }
        let mut at = 0;
        loop {
            at = skip(isa, [columns[0], columns[1]], [wanted[0], wanted[1]], care, at);
            if at + GROUP * I::BYTES >= starts {
                break;
            }
            for _ in 0..GROUP {
                self.check(isa, at, candidates!(load, at))?;
                at += I::BYTES;
            }
        }
        while at + I::BYTES < starts {
            self.check(isa, at, candidates!(load, at))?;
            at += I::BYTES;
        }
        let last = starts - I::BYTES;
        self.check(isa, at, candidates!(load, last) >> (at - last))
    }
}

/// Goes on from `at` past each group of starts in which no two bytes of the columns are as wanted.
/// That passes over most of a long buffer.
#[inline(always)]
fn skip<I: Isa>(
    isa: I,
    columns: [&[u8]; 2],
    wanted: [I::Vector; 2],
    care: I::Vector,
    mut at: usize,
) -> usize {
    let (mut first, mut second) = (&columns[0][at..], &columns[1][at..columns[0].len()]);
    let (step, every) = (GROUP * I::BYTES, !0 >> (64 - I::BYTES));
    while first.len() > step && second.len() > step {
        let mut lacking = every;
        for i in 0..GROUP {
            if (i * I::BYTES).is_multiple_of(64) {
                prefetch_after(first[i * I::BYTES..].as_ptr());
            }
            let first = isa.xor(isa.load(&first[i * I::BYTES..]), wanted[0]);
            let second = isa.xor(isa.load(&second[i * I::BYTES..]), wanted[1]);
            lacking &= isa.nonzero_bytes(isa.and(isa.or(first, second), care));
        }
        if lacking != every {
            break;
        }
        (first, second, at) = (&first[step..], &second[step..], at + step);
    }
    at
}
