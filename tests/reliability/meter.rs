//! Counts this process's heap, and runs a test alone in a process with caps on memory and time.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::process::Command;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

/// What a typical allocator adds to each block.
const BLOCK_OVERHEAD: usize = 16;
/// A block of bytes that is this large, and is freed before anything else happens, proves room.
const LEAST_PROOF: usize = 64 << 10;

/// These two start high, since a test may free what the harness allocated. Only their changes matter.
static HELD: AtomicUsize = AtomicUsize::new(1 << 30);
static BLOCKS: AtomicUsize = AtomicUsize::new(1 << 20);
static CALLS: AtomicUsize = AtomicUsize::new(0);
/// The most that was in use, with the blocks' overhead, and the most that a proof has shown room for.
static PEAK: AtomicUsize = AtomicUsize::new(0);
static PROVEN: AtomicUsize = AtomicUsize::new(0);
static OVERDRAFT: AtomicUsize = AtomicUsize::new(0);
/// The newest block, until the next call shows whether it was a proof.
static NEWEST: AtomicUsize = AtomicUsize::new(0);
/// Allocations fail where they would bring more than this into use.
static CAP: AtomicUsize = AtomicUsize::new(usize::MAX);

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// Whether this is the main thread, which is the first to allocate. The harness runs there, and may
/// allocate while a test has nothing to spare, so it is neither counted nor refused.
fn is_harness() -> bool {
    static HAS_BEGUN: AtomicBool = AtomicBool::new(false);
    thread_local!(static IS_FIRST: Cell<bool> = const { Cell::new(false) });
    if !HAS_BEGUN.swap(true, Relaxed) {
        IS_FIRST.set(true);
    }
    IS_FIRST.get()
}

fn in_use() -> usize {
    HELD.load(Relaxed) + BLOCK_OVERHEAD * BLOCKS.load(Relaxed)
}

/// Takes it that all which is in use now, and `more`, is really used.
fn settle(more: usize) {
    NEWEST.store(0, Relaxed);
    PEAK.fetch_max(in_use() + more, Relaxed);
    OVERDRAFT.fetch_max((in_use() + more).saturating_sub(PROVEN.load(Relaxed)), Relaxed);
}

fn is_over_cap(more: usize) -> bool {
    in_use() + more + BLOCK_OVERHEAD > CAP.load(Relaxed)
}

// SAFETY: every call fails, or goes on unchanged to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if is_harness() {
            // SAFETY: as above.
            return unsafe { System.alloc(layout) };
        }
        settle(0);
        if is_over_cap(layout.size()) {
            return std::ptr::null_mut();
        }
        // SAFETY: as above.
        let start = unsafe { System.alloc(layout) };
        if !start.is_null() {
            HELD.fetch_add(layout.size(), Relaxed);
            BLOCKS.fetch_add(1, Relaxed);
            CALLS.fetch_add(1, Relaxed);
            NEWEST.store(start.addr(), Relaxed);
        }
        start
    }

    unsafe fn realloc(&self, start: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        if is_harness() {
            // SAFETY: as above.
            return unsafe { System.realloc(start, layout, size) };
        }
        // A block that grows may have to be copied, and then both are held.
        let more = if size > layout.size() { size } else { 0 };
        if more > 0 && is_over_cap(more) {
            return std::ptr::null_mut();
        }
        settle(more);
        // SAFETY: as above.
        let moved = unsafe { System.realloc(start, layout, size) };
        if !moved.is_null() {
            HELD.fetch_add(size.wrapping_sub(layout.size()), Relaxed);
            CALLS.fetch_add(1, Relaxed);
        }
        moved
    }

    unsafe fn dealloc(&self, start: *mut u8, layout: Layout) {
        if is_harness() {
            // SAFETY: as above.
            return unsafe { System.dealloc(start, layout) };
        }
        let is_newest = NEWEST.swap(0, Relaxed) == start.addr();
        if is_newest && layout.align() == 1 && layout.size() >= LEAST_PROOF {
            PROVEN.fetch_max(in_use(), Relaxed);
        } else {
            settle(0);
        }
        HELD.fetch_sub(layout.size(), Relaxed);
        BLOCKS.fetch_sub(1, Relaxed);
        // SAFETY: as above.
        unsafe { System.dealloc(start, layout) }
    }
}

/// What some work did to the heap. It means something only inside [`capped`].
#[derive(Debug)]
pub struct Heap {
    pub allocations: usize,
    /// The most that it used at once, with the allocator's overhead. Proofs of room do not count.
    pub peak: usize,
    pub kept: usize,
    /// The most that it proved room for, and how far it ever went beyond what it had proven.
    pub proven: usize,
    pub overdraft: usize,
}

pub fn metered<T>(work: impl FnOnce() -> T) -> (T, Heap) {
    let (held, calls, before) = (HELD.load(Relaxed), CALLS.load(Relaxed), in_use());
    PEAK.store(before, Relaxed);
    PROVEN.store(before, Relaxed);
    OVERDRAFT.store(0, Relaxed);
    let result = work();
    settle(0);
    let heap = Heap {
        allocations: CALLS.load(Relaxed) - calls,
        peak: PEAK.load(Relaxed) - before,
        kept: HELD.load(Relaxed).saturating_sub(held),
        proven: PROVEN.load(Relaxed) - before,
        overdraft: OVERDRAFT.load(Relaxed),
    };
    (result, heap)
}

/// Runs `work` with only so many bytes of heap to spare. It must be inside [`capped`].
pub fn with_spare<T>(bytes: usize, work: impl FnOnce() -> T) -> T {
    CAP.store(in_use() + bytes, Relaxed);
    let result = work();
    CAP.store(usize::MAX, Relaxed);
    result
}

/// Runs the calling test again in a process of its own, which is ended if it uses more than 2 GiB
/// of address space or `seconds` of CPU time. The caps are there to catch what explodes, and lie
/// far above what a slow machine needs.
pub fn capped<F: FnOnce()>(seconds: u64, test: F) {
    const INSIDE: &str = "MFA_TEST_CAPPED";
    // An emulator, without which this program cannot be started again. It is many times slower.
    let runner = std::env::var_os("MFA_TEST_RUNNER");
    let seconds = if runner.is_some() { 30 * seconds } else { seconds };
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
    let mut words = runner.into_iter().chain([std::env::current_exe().unwrap().into()]);
    let child = Command::new(words.next().unwrap())
        .args(words)
        .args(["--exact", name, "--include-ignored", "--nocapture"])
        .env(INSIDE, "1")
        .output()
        .unwrap();
    eprint!("{}", String::from_utf8_lossy(&child.stderr));
    assert!(String::from_utf8_lossy(&child.stdout).contains("ok. 1 passed"), "{}", child.status);
}
