//! What docs/reliability.md promises, tested through the public API.

mod damage;
mod forge;
mod samples;
