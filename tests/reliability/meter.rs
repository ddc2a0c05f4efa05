//! Counts this process's heap, and runs a test alone in a process with caps on memory and time.

use std::alloc::{GlobalAlloc, Layout, System};
use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

static HELD: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);
static CALLS: AtomicUsize = AtomicUsize::new(0);

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn note(freed: usize, taken: usize) {
    let change = taken.wrapping_sub(freed);
    PEAK.fetch_max(HELD.fetch_add(change, Relaxed).wrapping_add(change), Relaxed);
    CALLS.fetch_add(usize::from(taken != 0), Relaxed);
}

// SAFETY: every call goes on, unchanged, to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        note(0, layout.size());
        // SAFETY: as above.
        unsafe { System.alloc(layout) }
    }

    unsafe fn realloc(&self, start: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        note(layout.size(), size);
        // SAFETY: as above.
        unsafe { System.realloc(start, layout, size) }
    }

    unsafe fn dealloc(&self, start: *mut u8, layout: Layout) {
        note(layout.size(), 0);
        // SAFETY: as above.
        unsafe { System.dealloc(start, layout) }
    }
}

/// What some work did to the heap. It means something only inside [`capped`].
#[derive(Debug)]
pub struct Heap {
    pub allocations: usize,
    pub peak: usize,
    pub kept: usize,
}

pub fn metered<T>(work: impl FnOnce() -> T) -> (T, Heap) {
    let (held, calls) = (HELD.load(Relaxed), CALLS.load(Relaxed));
    PEAK.store(held, Relaxed);
    let result = work();
    let heap = Heap {
        allocations: CALLS.load(Relaxed) - calls,
        peak: PEAK.load(Relaxed) - held,
        kept: HELD.load(Relaxed).saturating_sub(held),
    };
    (result, heap)
}

/// Runs the calling test again in a process of its own, which is ended if it uses more than 2 GiB
/// of address space or `seconds` of CPU time. The caps are there to catch what explodes, and lie
/// far above what a slow machine needs.
pub fn capped<F: FnOnce()>(seconds: u64, test: F) {
    const INSIDE: &str = "MFA_TEST_CAPPED";
    if std::env::var_os(INSIDE).is_some() {
        for (resource, most) in [(libc::RLIMIT_AS, 2 << 30), (libc::RLIMIT_CPU, seconds)] {
            let limit = libc::rlimit { rlim_cur: most, rlim_max: most };
            // SAFETY: the limit outlives the call.
            assert_eq!(unsafe { libc::setrlimit(resource, &limit) }, 0);
        }
        return test();
    }
    let (_, path) = std::any::type_name::<F>().split_once("::").unwrap();
    let name = path.trim_end_matches("::{{closure}}");
    let child = Command::new(std::env::current_exe().unwrap())
        .args(["--exact", name, "--include-ignored", "--nocapture"])
        .env(INSIDE, "1")
        .output()
        .unwrap();
    eprint!("{}", String::from_utf8_lossy(&child.stderr));
    assert!(String::from_utf8_lossy(&child.stdout).contains("ok. 1 passed"), "{}", child.status);
}
