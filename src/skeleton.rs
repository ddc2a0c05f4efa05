//! The public API's signatures, until the engine behind them lands.
use crate::*;
use std::ops::{ControlFlow, Deref};

pub const VERSION: &str = env!("CARGO_PKG_VERSION");

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Match { pub id: u32, pub from: u64, pub to: u64, pub unconfirmed: bool }
impl Match { pub const PAST_HORIZON: u64 = u64::MAX; }

/// Which instruction set scans use. `Simd::detect()` is the CPU's best, capped by MFA_SIMD.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Simd { Portable, Sse, Avx2, Avx512 }
impl Simd {
    pub fn detect() -> Self { todo!() }
    /// Every level that this CPU has, whatever MFA_SIMD says.
    pub fn available() -> Vec<Self> { todo!() }
    pub fn name(self) -> &'static str { todo!() }
}

/// Which ideas of the q-gram paper a compile uses. Changes speed, never matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tuning {
    /// REF: a tail sleeps until up to this many later keywords of its rule have been seen; 0 turns it off.
    pub theta: usize,
    /// theta-REF: prefer grams that few rules share.
    pub spread_grams: bool,
}
impl Default for Tuning { fn default() -> Self { todo!() } }

#[derive(Clone)]
pub struct Compiler<'p>(&'p ());
impl<'p> Compiler<'p> {
    pub fn new(mode: Mode) -> Self { todo!() }
    pub fn horizon(self, horizon: Horizon) -> Self { todo!() }
    pub fn budget(self, budget: Budget) -> Self { todo!() }
    pub fn profile(self, profile: &'p Profile) -> Self { todo!() }
    pub fn tuning(self, tuning: Tuning) -> Self { todo!() }
    pub fn memory_limit(self, bytes: usize) -> Self { todo!() }
    /// Refuse (ErrorCode::NeedsConfirmation) patterns that could raise an unconfirmed match.
    pub fn refuse_unconfirmed(self, refuse: bool) -> Self { todo!() }
    pub fn compile(&self, patterns: &[Pattern<'_>]) -> Result<Database, CompileError> { todo!() }
    /// Checks one pattern and describes it.
    pub fn inspect(&self, pattern: &Pattern<'_>) -> Result<PatternInfo, CompileError> { todo!() }
    pub fn explain(&self, patterns: &[Pattern<'_>]) -> Result<Explanation, CompileError> { todo!() }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PatternInfo {
    pub min_width: u32, pub max_width: Option<u32>,
    pub unordered_matches: bool, pub matches_at_end: bool, pub matches_only_at_end: bool,
    pub needs_confirmation: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Totals {
    pub keywords: usize, pub keyword_bytes: usize,
    pub status_bits: usize, pub masked_status_bits: usize,
    pub locations: usize, pub masked_locations: usize,
    pub counters: usize, pub masked_counters: usize,
    pub dfa_tails: usize, pub nfa_tails: usize, pub tail_states: usize, pub confirmed: usize,
}
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PatternPlan {
    /// One line of printable ASCII for each keyword, register and tail, in order.
    pub steps: Vec<String>,
    pub totals: Totals,
    /// Estimated work for each byte of input, in arbitrary units, and its main cause.
    pub cost: f64, pub reason: String,
}
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explanation {
    pub patterns: Vec<PatternPlan>, pub totals: Totals,
    pub graph_states: usize, pub graph_action_states: usize, pub database_bytes: usize, pub stream_bytes: usize,
}
impl Explanation { /** The keyword graph in Graphviz's DOT. */ pub fn dot(&self) -> String { todo!() } }

/// Gram counts from a sample of traffic.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Profile(());
impl Profile {
    pub fn new() -> Self { todo!() }
    pub fn train(&mut self, sample: &[u8]) { todo!() }
    pub fn to_bytes(&self) -> Vec<u8> { todo!() }
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, LoadError> { todo!() }
}

/// An owned [`Image`].
#[derive(Clone, Debug)]
pub struct Database(());
impl Database {
    /// Copies and checks a saved database; one from another engine revision is compiled again from the patterns it carries.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, LoadError> { todo!() }
}
impl Deref for Database { type Target = Image; fn deref(&self) -> &Image { todo!() } }

/// A compiled database: relocatable plain bytes, aligned to 8, which are also its saved form.
#[repr(transparent)]
pub struct Image([u8]);
impl Image {
    /// Checks saved bytes and uses them in place.
    pub fn from_bytes(bytes: &[u8]) -> Result<&Self, LoadError> { todo!() }
    /// Cheap: looks at the magic number only (None if it is wrong).
    /// # Safety
    /// `start` is aligned to 8, has 8 readable bytes and, if the magic number is there, is (a copy of) a checked image.
    pub unsafe fn from_ptr<'a>(start: *const u8) -> Option<&'a Self> { todo!() }
    pub fn as_bytes(&self) -> &[u8] { todo!() }
    pub fn mode(&self) -> Mode { todo!() }
    pub fn budget(&self) -> Budget { todo!() }
    pub fn patterns(&self) -> Vec<Pattern<'_>> { todo!() }
    /// Bytes of fixed state in a stream.
    pub fn state_size(&self) -> usize { todo!() }
    /// Whether streams may hold more than that, up to the budget.
    pub fn needs_confirmation(&self) -> bool { todo!() }
    pub fn scan(&self, data: &[u8], scratch: &mut Scratch, on_match: impl FnMut(Match) -> ControlFlow<()>) -> Result<(), ScanError> { todo!() }
    pub fn scan_vectored<'d>(&self, parts: impl IntoIterator<Item = &'d [u8]>, scratch: &mut Scratch, on_match: impl FnMut(Match) -> ControlFlow<()>) -> Result<(), ScanError> { todo!() }
    pub fn open_stream(&self) -> Result<Stream<'_>, ScanError> { todo!() }
    pub fn load_stream(&self, saved: &[u8]) -> Result<Stream<'_>, LoadError> { todo!() }
}

pub struct Scratch(());
impl Scratch {
    pub fn new(database: &Image) -> Self { todo!() }
    /// Cheap where it is already large enough.
    pub fn grow(&mut self, database: &Image) { todo!() }
    pub fn size(&self) -> usize { todo!() }
    /// Caps the instruction set of scans with this scratch.
    pub fn limit_simd(&mut self, level: Simd) { todo!() }
    /// `grow` with memory from `allocator` (None: Rust's); on failure the scratch is as it was.
    pub fn try_grow(&mut self, database: &Image, allocator: Option<raw::Allocator>) -> Result<(), AllocError> { todo!() }
    pub fn try_clone(&self, allocator: Option<raw::Allocator>) -> Result<Self, AllocError> { todo!() }
}
/// Holds no memory and serves no database yet.
impl Default for Scratch { fn default() -> Self { todo!() } }
impl Clone for Scratch { fn clone(&self) -> Self { todo!() } }

#[derive(Clone)]
pub struct Stream<'d>(&'d Image);
impl Stream<'_> {
    pub fn scan(&mut self, data: &[u8], scratch: &mut Scratch, on_match: impl FnMut(Match) -> ControlFlow<()>) -> Result<(), ScanError> { todo!() }
    /// Reports the matches that the end of data makes certain.
    pub fn close(self, scratch: &mut Scratch, on_match: impl FnMut(Match) -> ControlFlow<()>) -> Result<(), ScanError> { todo!() }
    /// Back to offset 0, reporting nothing.
    pub fn reset(&mut self) { todo!() }
    pub fn offset(&self) -> u64 { todo!() }
    /// Bytes held beyond the fixed state.
    pub fn held_bytes(&self) -> usize { todo!() }
    pub fn to_bytes(&self) -> Vec<u8> { todo!() }
}

/// For bindings that manage memory themselves.
pub mod raw {
    use super::*;
    use std::ffi::c_void;
    #[derive(Clone, Copy)]
    pub struct Allocator(());
    impl Allocator {
        /// # Safety
        /// The two behave as `malloc` and `free` do.
        pub unsafe fn new(alloc: unsafe extern "C" fn(usize) -> *mut c_void, free: unsafe extern "C" fn(*mut c_void)) -> Self { todo!() }
    }
    /// What a stream holds beyond its fixed state. One pointer wide. Stays empty unless `needs_confirmation`,
    /// so for other databases a temporary `Held::default()` will do.
    #[derive(Clone, Default)]
    pub struct Held(Option<Box<u8>>);
    impl Held { pub fn bytes(&self) -> usize { todo!() } }
    /// A stream whose parts live where the caller put them. `state` is `image.state_size()` initialised
    /// bytes at any alignment. All zero bytes are a fresh stream, and `reset` makes any bytes one.
    /// Copying `state` and cloning `held` copies the stream.
    pub struct StreamParts<'a> { pub image: &'a Image, pub state: &'a mut [u8], pub held: &'a mut Held }
    impl StreamParts<'_> {
        pub fn reset(&mut self) { todo!() }
        pub fn scan(&mut self, data: &[u8], scratch: &mut Scratch, on_match: &mut dyn FnMut(Match) -> ControlFlow<()>) -> Result<(), ScanError> { todo!() }
        /// End of data. A stopped stream reports nothing and gives Ok. Reset before scanning again.
        pub fn finish(&mut self, scratch: &mut Scratch, on_match: &mut dyn FnMut(Match) -> ControlFlow<()>) -> Result<(), ScanError> { todo!() }
        /// On failure the stream is as it was.
        pub fn restore(&mut self, saved: &[u8]) -> Result<(), LoadError> { todo!() }
    }
    pub fn save_stream(image: &Image, state: &[u8], held: &Held) -> Vec<u8> { todo!() }
}
