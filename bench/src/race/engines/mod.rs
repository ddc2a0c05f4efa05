//! libmfa and its peers behind one trait.
//!
//! A peer races on the rules that it can take. Rules that share an id are taken or left together,
//! since matches are compared by id.

mod hyperscan;
mod literals;
mod mfa;
mod pcre2;
mod regex_set;

pub use hyperscan::Hyperscan;
pub use mfa::Mfa;
pub use pcre2::Pcre2;

use super::Entry;
use crate::rules::Rule;
use crate::traffic::Corpus;
use anyhow::{Context, Result, ensure};
use libloading::Library;
use libmfa::Mode;
use std::borrow::Cow;
use std::collections::HashSet;
use std::path::Path;

/// An engine to race against, with its library loaded.
#[derive(Clone, Copy)]
pub enum Peer {
    Hyperscan(Hyperscan),
    AhoCorasick,
    RegexSet,
    Pcre2(Pcre2),
}

impl Peer {
    /// Fails if it can take none of the rules.
    pub fn compile(self, rules: &[Rule], mode: Mode) -> Result<Entry> {
        match self {
            Self::Hyperscan(library) => library.compile(rules, mode),
            Self::AhoCorasick => literals::compile(rules, mode),
            Self::RegexSet => regex_set::compile(rules, mode),
            Self::Pcre2(library) => library.compile(rules, mode),
        }
    }
}

/// The rules that a peer takes, each in the peer's own form.
struct Selection<'r, T> {
    taken: Vec<(&'r Rule, T)>,
    left_out: HashSet<u32>,
}

impl<'r, T> Selection<'r, T> {
    fn new(rules: &'r [Rule], mut translate: impl FnMut(&Rule) -> Option<T>) -> Result<Self> {
        let mut selection = Self { taken: Vec::new(), left_out: HashSet::new() };
        let mut refused = Vec::new();
        for rule in rules {
            match translate(rule) {
                Some(form) => selection.taken.push((rule, form)),
                None => refused.push(rule.id),
            }
        }
        selection.leave_out(refused)?;
        Ok(selection)
    }

    fn leave_out(&mut self, ids: impl IntoIterator<Item = u32>) -> Result<()> {
        self.left_out.extend(ids);
        self.taken.retain(|(rule, _)| !self.left_out.contains(&rule.id));
        ensure!(!self.taken.is_empty(), "it takes none of these rules");
        Ok(())
    }
}

/// For an engine that has no streams: in stream mode it is given each flow whole, at no charge.
fn blocks(corpus: &Corpus, mode: Mode) -> Cow<'_, Corpus> {
    if mode == Mode::Stream { Cow::Owned(corpus.joined()) } else { Cow::Borrowed(corpus) }
}

/// A shared library, which stays loaded so that pointers to its functions stay good.
struct Loaded(&'static Library);

impl Loaded {
    fn open(path: &Path) -> Result<Self> {
        // SAFETY: loading runs the library's initialisers, which is what the user asked for.
        let library = unsafe { Library::new(path) };
        Ok(Self(Box::leak(Box::new(library.with_context(|| format!("cannot load {path:?}"))?))))
    }

    /// # Safety
    /// `F` is the function's type.
    unsafe fn function<F: Copy>(&self, name: &str) -> Result<F> {
        // SAFETY: the caller's promise.
        let symbol = unsafe { self.0.get::<F>(name.as_bytes()) };
        Ok(*symbol.with_context(|| format!("the library has no {name}"))?)
    }
}

/// Declares a table of C functions, with `bind` to find them as `prefix`, name, `suffix`.
macro_rules! functions {
    ($table:ident, $prefix:literal, $suffix:literal: $($name:ident($($argument:ty),*) $(-> $result:ty)?;)*) => {
        #[derive(Clone, Copy)]
        pub struct $table {
            $($name: unsafe extern "C" fn($($argument),*) $(-> $result)?,)*
        }

        impl $table {
            fn bind(path: &std::path::Path) -> anyhow::Result<Self> {
                let library = super::Loaded::open(path)?;
                // SAFETY: the types are those of the library's public header.
                unsafe { Ok(Self { $($name: library.function(concat!($prefix, stringify!($name), $suffix))?,)* }) }
            }
        }
    };
}
use functions;

/// A C object and the function that frees it.
struct Owned<R>(*mut std::ffi::c_void, unsafe extern "C" fn(*mut std::ffi::c_void) -> R);

impl<R> Drop for Owned<R> {
    fn drop(&mut self) {
        // SAFETY: the object is ours alone, and this is the function that its library names for it.
        unsafe { (self.1)(self.0) };
    }
}

// SAFETY: only compiled patterns are shared between threads, and both libraries only read those.
unsafe impl<R> Sync for Owned<R> {}
