//! Runs the registers. A gap's sources go in, and the offsets at which it may end come out. `gap` works
//! that out for one window; `file` holds, wakes and clears the gaps that rest between windows.

pub mod file;
pub mod gap;
