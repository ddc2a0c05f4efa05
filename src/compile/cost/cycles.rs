//! The guesses behind the costs that an explanation shows, in CPU cycles. They choose no plan, and are
//! not tuned.

/// For each occurrence of a keyword, and for each time that one asks a head.
pub const KEYWORD: f32 = 60.0;
pub const HEAD: f32 = 120.0;
/// For each time that a register is set; and the most that one takes for each byte of input.
pub const REGISTER: f32 = 30.0;
pub const BUSY_REGISTER: f32 = 1.5;
/// For each byte that a chain runs over, and for each of its steps.
pub const CHAIN: f32 = 0.1;
pub const CHAIN_STEP: f32 = 0.05;
/// For each byte that a DFA runs over.
pub const DFA: f32 = 5.0;
/// The same for an NFA, and for each of its positions.
pub const NFA: f32 = 25.0;
pub const NFA_POSITION: f32 = 1.0 / 16.0;
/// The bytes that a tail runs over each time that it is woken.
pub const BYTES_PER_WAKE: f32 = 20.0;
/// Confirming a pattern's matches takes this many times the cycles of finding them.
pub const CONFIRMING: f32 = 10.0;
