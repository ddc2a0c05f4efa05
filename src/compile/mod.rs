pub mod confirm;
pub mod relax;
