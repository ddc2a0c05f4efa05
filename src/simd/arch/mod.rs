//! A thin file for each instruction set, and the way from a [`Simd`] to its file.

use super::{Job, Simd};

/// Defines `is_present`, and the ways into code that may use the instructions of `$isa`. `$has` is
/// the standard library's macro that asks the CPU for one feature.
#[allow(unused_macros, reason = "some architectures have only the portable path")]
macro_rules! entry_points {
    ($isa:ident, $has:ident, $($feature:tt),+) => {
        pub fn is_present() -> bool {
            $(std::arch::$has!($feature))&&+
        }

        $(#[target_feature(enable = $feature)])+
        fn enabled<R>(work: impl FnOnce() -> R) -> R {
            work()
        }

        /// # Safety
        /// The CPU has the instructions.
        #[inline(always)]
        pub unsafe fn run<J: Job>(job: &mut J) -> J::Output {
            // SAFETY: the caller's promise.
            unsafe {
                enabled(
                    #[inline(always)]
                    || job.run($isa),
                )
            }
        }

        impl $isa {
            // The compiler would not heed this on `enabled` itself.
            #[inline(never)]
            fn call<R>(self, work: impl FnOnce() -> R) -> R {
                // SAFETY: `self` proves that the CPU has the instructions.
                unsafe { enabled(work) }
            }
        }
    };
}

/// Defines `Isa` methods that are one expression of intrinsics with no pointer in it.
#[allow(unused_macros, reason = "some architectures have only the portable path")]
macro_rules! intrinsics {
    ($(fn $name:ident($($argument:ident: $type:ty),*) -> $result:ty = $body:expr;)*) => {$(
        #[inline(always)]
        fn $name(self, $($argument: $type),*) -> $result {
            // SAFETY: `self` proves that the CPU has the instructions, and they touch no memory.
            unsafe { $body }
        }
    )*};
}

/// Defines `Isa::buckets` for instruction sets whose lookups span only 16 bytes: one for each nibble.
macro_rules! buckets_by_nibbles {
    () => {
        type BucketTables = [Self::Vector; 2];

        #[inline(always)]
        fn bucket_tables(self, buckets: &crate::image::Buckets) -> Self::BucketTables {
            [self.table(&buckets.by_nibbles[0]), self.table(&buckets.by_nibbles[1])]
        }
        #[inline(always)]
        fn buckets(self, [low, high]: Self::BucketTables, bytes: Self::Vector) -> Self::Vector {
            let low = self.shuffle(low, self.low_nibbles(bytes));
            self.and(low, self.shuffle(high, self.high_nibbles(bytes)))
        }
    };
}

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;
#[cfg(target_arch = "x86_64")]
mod sse;

/// Defines the dispatch, from each instruction set's architecture and file.
macro_rules! back_ends {
    ($($level:ident: $architecture:literal, $file:ident;)*) => {
        /// Whether this CPU has the instructions.
        pub fn is_present(level: Simd) -> bool {
            match level {
                $(#[cfg(target_arch = $architecture)]
                Simd::$level => $file::is_present(),)*
                _ => level == Simd::Portable,
            }
        }

        /// # Safety
        /// `level` [is present](is_present).
        #[inline(always)]
        pub unsafe fn run<J: Job>(level: Simd, job: &mut J) -> J::Output {
            match level {
                $(#[cfg(target_arch = $architecture)]
                // SAFETY: the caller's promise.
                Simd::$level => unsafe { $file::run(job) },)*
                _ => portable::run(job),
            }
        }
    };
}

back_ends! {
    Avx512: "x86_64", avx512;
    Avx2: "x86_64", avx2;
    Sse: "x86_64", sse;
    Neon: "aarch64", neon;
}
