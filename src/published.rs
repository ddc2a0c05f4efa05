//! Values that are worked out once and then shared by all threads, with no lock.
//!
//! A lock would not do. If another thread held it during a `fork`, the child would wait for ever.
//! Threads that race here each work the value out, and all but one throw theirs away.

use std::marker::PhantomData;
use std::ptr;
use std::sync::atomic::{AtomicPtr, Ordering};

/// A cell for a `static`, which is written at most once. Its value is never dropped.
pub struct Published<T>(AtomicPtr<T>, PhantomData<T>);

impl<T: Send + Sync> Published<T> {
    pub const fn new() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()), PhantomData)
    }

    #[inline]
    pub fn get(&self) -> Option<&T> {
        // SAFETY: the pointer is null, or that of a box which is never freed or changed.
        unsafe { self.0.load(Ordering::Acquire).as_ref() }
    }

    #[inline]
    pub fn get_or_init(&self, work_out: impl FnOnce() -> T) -> &T {
        self.get().unwrap_or_else(|| self.publish(work_out()))
    }

    #[cold]
    fn publish(&self, value: T) -> &T {
        let ours = Box::into_raw(Box::new(value));
        let swap =
            self.0.compare_exchange(ptr::null_mut(), ours, Ordering::AcqRel, Ordering::Acquire);
        if swap.is_err() {
            // SAFETY: another thread won, so nothing else has seen this box.
            drop(unsafe { Box::from_raw(ours) });
        }
        self.get().expect("one thread has written it")
    }
}

#[test]
fn racing_threads_all_get_the_same_value() {
    static CELL: Published<usize> = Published::new();
    // No thread can finish until all have started, so a cell that made them wait would hang.
    let all_inside = &std::sync::Barrier::new(4);
    let race = move |number| {
        *CELL.get_or_init(|| {
            all_inside.wait();
            number
        })
    };
    let seen = std::thread::scope(|scope| {
        [0, 1, 2, 3].map(|number| scope.spawn(move || race(number))).map(|t| t.join().unwrap())
    });
    assert_eq!(seen, [*CELL.get().unwrap(); 4]);
}
