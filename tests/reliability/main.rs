//! What docs/reliability.md promises, tested through the public API.

mod awkward;
mod damage;
mod forge;
mod guard_pages;
mod limits;
mod memory;
mod meter;
mod samples;
mod scale;
