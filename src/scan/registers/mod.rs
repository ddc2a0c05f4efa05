//! Runs the registers. `gap` works out what one yields in a window; `file` holds, wakes and clears
//! those that rest between windows.

pub mod file;
pub mod gap;
