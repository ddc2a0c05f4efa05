//! Writes the image. A plan goes in, and a database comes out.

pub mod demands;
mod gates;
mod openers;
pub mod outlets;
pub mod pack;
pub mod pool;
pub mod wiring;
