//! Gives a compile the stack that its patterns need, on the caller's own thread.
//!
//! The compiler recurses as deep as groups nest, and the caller may have as little as 128 KB of
//! stack. So where groups may nest deeply, the compile runs on a stack that is made for the call.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use crate::{AllocError, CompileError, Pattern, limits};

/// Up to this many groups, however they nest, compile within 128 KB.
const SHALLOW: usize = 8;
/// Bytes of stack for a compile, and for each level of nesting. They suffice without optimisation.
const BASE: usize = 512 << 10;
const LEVEL: usize = 32 << 10;

pub fn with_enough_stack<T>(
    patterns: &[Pattern<'_>],
    work: impl FnOnce() -> Result<T, CompileError>,
) -> Result<T, CompileError> {
    // No group is open twice at once, since a call may not recur.
    let depth = |pattern: &Pattern<'_>| match pattern.text.len() {
        length if pattern.literal || length <= SHALLOW => 0,
        _ => memchr::memchr_iter(b'(', &pattern.text).take(limits::NESTING).count(),
    };
    let depth = patterns.iter().map(depth).max().unwrap_or(0);
    if depth <= SHALLOW {
        return work();
    }
    // A panic must not unwind from one stack into the other, so it is carried across as a value.
    let (mut work, mut outcome) = (Some(work), None);
    let mut run = || outcome = work.take().map(|work| catch_unwind(AssertUnwindSafe(work)));
    system::run_on_new_stack(BASE + LEVEL * depth, &mut run)?;
    outcome.expect("the work has run").unwrap_or_else(|panic| resume_unwind(panic))
}

/// Maps a stack, and moves the stack pointer there for one call.
#[cfg(all(unix, any(target_arch = "x86_64", target_arch = "aarch64")))]
mod system {
    use std::arch::naked_asm;

    use libc::{MAP_ANON, MAP_FAILED, MAP_PRIVATE, PROT_NONE, PROT_READ, PROT_WRITE};

    use super::AllocError;

    /// Forbidden addresses on both sides. An overflow faults there, and valgrind takes a move of
    /// the stack pointer for a change of stacks only if it is this far.
    const GUARD: usize = 2 << 20;
    /// A multiple of every system's page size.
    const PAGE: usize = 64 << 10;

    type StackEntry = extern "C" fn(&mut &mut dyn FnMut());

    pub fn run_on_new_stack(size: usize, mut work: &mut dyn FnMut()) -> Result<(), AllocError> {
        extern "C" fn enter(work: &mut &mut dyn FnMut()) {
            work();
        }
        let size = size.next_multiple_of(PAGE);
        let (whole, flags) = (size + 2 * GUARD, MAP_PRIVATE | MAP_ANON);
        // SAFETY: the mapping is new, only this call uses it, and the stack's top is aligned.
        unsafe {
            let mapping = libc::mmap(std::ptr::null_mut(), whole, PROT_NONE, flags, -1, 0);
            if mapping == MAP_FAILED {
                return Err(AllocError::OutOfMemory);
            }
            let bottom = mapping.byte_add(GUARD);
            let is_usable = libc::mprotect(bottom, size, PROT_READ | PROT_WRITE) == 0;
            if is_usable {
                call_on(&mut work, enter, bottom.byte_add(size).cast());
            }
            libc::munmap(mapping, whole);
            if is_usable { Ok(()) } else { Err(AllocError::OutOfMemory) }
        }
    }

    /// Calls `entry(work)` with the stack pointer at `top`. The frame pointer keeps the way back,
    /// and the `.cfi` lines tell that to debuggers.
    #[unsafe(naked)]
    unsafe extern "C" fn call_on(work: &mut &mut dyn FnMut(), entry: StackEntry, top: *mut u8) {
        #[cfg(target_arch = "x86_64")]
        naked_asm!(
            ".cfi_startproc",
            "push rbp",
            "mov rbp, rsp",
            ".cfi_def_cfa rbp, 16",
            ".cfi_offset rbp, -16",
            "mov rsp, rdx",
            "call rsi",
            "mov rsp, rbp",
            "pop rbp",
            "ret",
            ".cfi_endproc",
        );
        #[cfg(target_arch = "aarch64")]
        naked_asm!(
            ".cfi_startproc",
            "stp x29, x30, [sp, #-16]!",
            "mov x29, sp",
            ".cfi_def_cfa x29, 16",
            ".cfi_offset x30, -8",
            ".cfi_offset x29, -16",
            "mov sp, x2",
            "blr x1",
            "mov sp, x29",
            "ldp x29, x30, [sp], #16",
            "ret",
            ".cfi_endproc",
        );
    }
}

/// Windows checks the stack pointer against its own record of the stack, so it has to do the
/// switch: a fiber is a stack that runs on the thread which switches to it.
#[cfg(all(windows, any(target_arch = "x86_64", target_arch = "aarch64")))]
mod system {
    use std::arch::asm;
    use std::ffi::c_void;

    use super::AllocError;

    type Fiber = *mut c_void;
    type FiberEntry = extern "system" fn(&mut FiberJob<'_>);
    const FIBER_FLAG_FLOAT_SWITCH: u32 = 1;

    #[link(name = "kernel32")]
    unsafe extern "system" {
        fn IsThreadAFiber() -> i32;
        fn ConvertThreadToFiberEx(data: *mut c_void, flags: u32) -> Fiber;
        fn ConvertFiberToThread() -> i32;
        fn CreateFiberEx(
            commit: usize,
            reserve: usize,
            flags: u32,
            entry: FiberEntry,
            job: *mut c_void,
        ) -> Fiber;
        fn SwitchToFiber(fiber: Fiber);
        fn DeleteFiber(fiber: Fiber);
    }

    struct FiberJob<'w> {
        work: &'w mut dyn FnMut(),
        caller: Fiber,
    }

    /// `GetCurrentFiber`, which Windows gives only as a C macro.
    fn current_fiber() -> Fiber {
        let fiber;
        // SAFETY: the thread's own block holds its fiber at this offset.
        unsafe {
            #[cfg(target_arch = "x86_64")]
            asm!("mov {}, gs:[0x20]", out(reg) fiber, options(nostack, readonly));
            #[cfg(target_arch = "aarch64")]
            asm!("ldr {}, [x18, #0x20]", out(reg) fiber, options(nostack, readonly));
        }
        fiber
    }

    pub fn run_on_new_stack(size: usize, work: &mut dyn FnMut()) -> Result<(), AllocError> {
        extern "system" fn enter(job: &mut FiberJob<'_>) {
            (job.work)();
            // SAFETY: the caller waits in its own switch, and never switches back here.
            unsafe { SwitchToFiber(job.caller) }
        }
        // SAFETY: the job outlives the fiber, and the thread is left as it was found.
        unsafe {
            let converts = IsThreadAFiber() == 0;
            let flags = FIBER_FLAG_FLOAT_SWITCH;
            if converts && ConvertThreadToFiberEx(std::ptr::null_mut(), flags).is_null() {
                return Err(AllocError::OutOfMemory);
            }
            let mut job = FiberJob { work, caller: current_fiber() };
            let fiber = CreateFiberEx(size, size, flags, enter, (&raw mut job).cast());
            if !fiber.is_null() {
                SwitchToFiber(fiber);
                DeleteFiber(fiber);
            }
            if converts {
                ConvertFiberToThread();
            }
            if fiber.is_null() { Err(AllocError::OutOfMemory) } else { Ok(()) }
        }
    }
}

/// Elsewhere the caller's stack has to do.
#[cfg(not(all(any(unix, windows), any(target_arch = "x86_64", target_arch = "aarch64"))))]
mod system {
    pub fn run_on_new_stack(_: usize, work: &mut dyn FnMut()) -> Result<(), super::AllocError> {
        work();
        Ok(())
    }
}
