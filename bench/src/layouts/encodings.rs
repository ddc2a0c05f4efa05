//! The workload paper's encodings of a state (section V), in 32-bit words.
//!
//! All of them keep a state with too many edges as a full row at the front of memory, and name a
//! state by a handle whose low bits say whether it accepts and whether it has a link.

use super::automaton::{Automaton, Kind, State};
use anyhow::{Result, ensure};

pub type Handle = u64;
pub const ACCEPTS: Handle = 1;
pub const LINKED: Handle = 2;
const FLAG_BITS: u32 = 2;

/// The paper's threshold t: a state with more edges gets a full row.
const MOST_EDGES: usize = 50;
/// Pointers in a full row: one for each byte, then the link.
const ROW: usize = 257;

/// Told of every word that is read.
pub trait Meter {
    fn read(&mut self, words: usize);
}

impl Meter for () {
    fn read(&mut self, _: usize) {}
}

impl Meter for usize {
    fn read(&mut self, words: usize) {
        *self += words;
    }
}

/// Words of memory, holding pointers of `WIDTH` words each.
pub struct Memory<const WIDTH: usize> {
    pub words: Vec<u32>,
    /// Where the full rows end.
    rows_end: usize,
    /// Each state's handle.
    pub handles: Vec<Handle>,
}

impl<const WIDTH: usize> Memory<WIDTH> {
    /// In a full row: the byte has no edge.
    const NOWHERE: Handle = Handle::MAX >> (64 - 32 * WIDTH);

    fn pointer(&self, address: usize, meter: &mut impl Meter) -> Handle {
        meter.read(WIDTH);
        let words = &self.words[address..address + WIDTH];
        words.iter().rev().fold(0, |high, &word| high << 32 | Handle::from(word))
    }

    fn store(&mut self, address: usize, pointer: Handle) {
        (0..WIDTH).for_each(|word| self.words[address + word] = (pointer >> (32 * word)) as u32);
    }

    fn row_next(&self, address: usize, byte: u8, meter: &mut impl Meter) -> Option<Handle> {
        Some(self.pointer(address + usize::from(byte) * WIDTH, meter))
            .filter(|&h| h != Self::NOWHERE)
    }

    fn store_row(&mut self, address: usize, automaton: &Automaton, state: &State) {
        for (slot, next) in automaton.row(state).into_iter().chain([state.link]).enumerate() {
            let pointer = next.map_or(Self::NOWHERE, |id| self.handles[id as usize]);
            self.store(address + slot * WIDTH, pointer);
        }
    }
}

fn flags(automaton: &Automaton, state: &State, full: bool) -> Handle {
    // A DFA's full row has its default folded in.
    let linked = state.link.is_some() && !(full && automaton.kind == Kind::Dfa);
    (Handle::from(!state.accepts.is_empty()) * ACCEPTS) | (Handle::from(linked) * LINKED)
}

pub trait Encoding: Sized + Sync {
    fn new(automaton: &Automaton) -> Result<Self>;
    fn handles(&self) -> &[Handle];
    fn words(&self) -> usize;
    /// Where the state lies, below `words()`.
    fn address(&self, state: Handle) -> usize;
    fn next(&self, state: Handle, byte: u8, meter: &mut impl Meter) -> Option<Handle>;
    /// Only for a state that is `LINKED`.
    fn link(&self, state: Handle, meter: &mut impl Meter) -> Handle;
}

/// The edges of a state that lies at the address in its handle, after its link.
pub trait Edges: Sync {
    const ADDRESS_BITS: u32 = 30;
    fn is_full(state: &State) -> bool {
        state.edges.len() > MOST_EDGES
    }
    fn encode(edges: &[(u8, u32)]) -> Vec<u32>;
    fn find(words: &[u32], byte: u8, meter: &mut impl Meter) -> Option<u32>;
}

pub struct Direct<E>(Memory<1>, std::marker::PhantomData<E>);

impl<E: Edges> Encoding for Direct<E> {
    fn new(automaton: &Automaton) -> Result<Self> {
        let rows_end = ROW * automaton.states.iter().filter(|state| E::is_full(state)).count();
        let (mut ends, mut handles) = ([rows_end, 0], Vec::new());
        for state in &automaton.states {
            let full = E::is_full(state);
            let end = &mut ends[usize::from(full)];
            handles.push((*end as Handle) << FLAG_BITS | flags(automaton, state, full));
            *end += if full { ROW } else { 1 + E::encode(&state.edges).len() };
        }
        ensure!(
            ends[0] < 1 << E::ADDRESS_BITS,
            "the automaton outgrows {}-bit addresses",
            E::ADDRESS_BITS
        );
        let mut memory = Memory { words: vec![0; ends[0]], rows_end, handles };
        for (id, state) in automaton.states.iter().enumerate() {
            let address = (memory.handles[id] >> FLAG_BITS) as usize;
            if E::is_full(state) {
                memory.store_row(address, automaton, state);
                continue;
            }
            let handle = |id: u32| memory.handles[id as usize] as u32;
            let edges: Vec<_> = state.edges.iter().map(|&(byte, to)| (byte, handle(to))).collect();
            let words = [vec![state.link.map_or(0, handle)], E::encode(&edges)].concat();
            memory.words[address..][..words.len()].copy_from_slice(&words);
        }
        Ok(Self(memory, std::marker::PhantomData))
    }

    fn handles(&self) -> &[Handle] {
        &self.0.handles
    }

    fn words(&self) -> usize {
        self.0.words.len()
    }

    fn address(&self, state: Handle) -> usize {
        (state >> FLAG_BITS) as usize
    }

    fn next(&self, state: Handle, byte: u8, meter: &mut impl Meter) -> Option<Handle> {
        match self.address(state) {
            row if row < self.0.rows_end => self.0.row_next(row, byte, meter),
            address => E::find(&self.0.words[address + 1..], byte, meter).map(Handle::from),
        }
    }

    fn link(&self, state: Handle, meter: &mut impl Meter) -> Handle {
        let address = self.address(state);
        self.0.pointer(if address < self.0.rows_end { address + ROW - 1 } else { address }, meter)
    }
}

/// Every state is a full row.
pub struct Dense;

impl Edges for Dense {
    fn is_full(_: &State) -> bool {
        true
    }

    fn encode(_: &[(u8, u32)]) -> Vec<u32> {
        Vec::new()
    }

    fn find(_: &[u32], _: u8, _: &mut impl Meter) -> Option<u32> {
        None
    }
}

/// A word for each edge: 23 bits of handle, a bit that marks the last, and the byte.
pub struct Linear;

impl Linear {
    const LAST: u32 = 1 << 8;
    /// The one word of a state with no edge.
    const NO_EDGE: u32 = u32::MAX;
}

impl Edges for Linear {
    const ADDRESS_BITS: u32 = 23 - FLAG_BITS;

    fn encode(edges: &[(u8, u32)]) -> Vec<u32> {
        let mut words: Vec<_> = edges.iter().map(|&(byte, to)| to << 9 | u32::from(byte)).collect();
        let last = words.pop().map_or(Self::NO_EDGE, |word| word | Self::LAST);
        words.push(last);
        words
    }

    fn find(words: &[u32], byte: u8, meter: &mut impl Meter) -> Option<u32> {
        for &word in words {
            meter.read(1);
            if word as u8 == byte && word != Self::NO_EDGE {
                return Some(word >> 9);
            }
            if word & Self::LAST != 0 {
                break;
            }
        }
        None
    }
}

/// A 32-bit map of which groups of eight bytes have an edge, an 8-bit map for each such group, and
/// the handles, found by counting bits.
pub struct Bitmapped;

impl Edges for Bitmapped {
    fn encode(edges: &[(u8, u32)]) -> Vec<u32> {
        let mut groups = [0u8; 32];
        edges.iter().for_each(|&(byte, _)| groups[usize::from(byte / 8)] |= 1 << (byte % 8));
        let top = groups.iter().rev().fold(0, |top, &group| top << 1 | u32::from(group != 0));
        let present: Vec<u8> = groups.into_iter().filter(|&group| group != 0).collect();
        let maps =
            present.chunks(4).map(|four| four.iter().rev().fold(0, |w, &g| w << 8 | u32::from(g)));
        [top].into_iter().chain(maps).chain(edges.iter().map(|edge| edge.1)).collect()
    }

    fn find(words: &[u32], byte: u8, meter: &mut impl Meter) -> Option<u32> {
        let rank = |map: u32, bit: u32| {
            (map >> bit & 1 != 0).then(|| (map & ((1 << bit) - 1)).count_ones())
        };
        meter.read(1);
        let group = rank(words[0], u32::from(byte / 8))?;
        let (earlier, map) = (&words[1..][..group as usize / 4], words[1 + group as usize / 4]);
        meter.read(1);
        let within = rank(map, group % 4 * 8 + u32::from(byte % 8))?;
        meter.read(earlier.len() + 1);
        let edge = within + earlier.iter().map(|word| word.count_ones()).sum::<u32>();
        Some(words[1 + words[0].count_ones().div_ceil(4) as usize + edge as usize])
    }
}

/// The handle lists the state's bytes, so a byte with no edge costs no read, and hashes to the
/// state's address. Above the flags it holds the number of bytes (3 bits), the bytes, and in what
/// is left a discriminator, chosen so that the state lands on free memory. With no bytes, the
/// rest is the address itself: of a full row, or of a lone link.
pub struct Indirect<const WIDTH: usize> {
    memory: Memory<WIDTH>,
    /// Pointers in the hashed region, which follows the full rows.
    slots: usize,
}

impl<const WIDTH: usize> Indirect<WIDTH> {
    const MOST_EDGES: usize = 4 * WIDTH - 1;
    const HEADER_BITS: u32 = FLAG_BITS + 3;

    fn edges(state: Handle) -> usize {
        (state >> FLAG_BITS & 7) as usize
    }

    fn slot(state: Handle, slots: usize) -> usize {
        let mixed = state.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let hash = (mixed ^ mixed >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
        ((hash * slots as u64) >> 32) as usize
    }

    /// A handle whose slots are free, which are then taken.
    fn place(state: &State, flags: Handle, taken: &mut [bool]) -> Option<Handle> {
        let edges = state.edges.len();
        let bytes = state.edges.iter().rev().fold(0, |all, edge| all << 8 | Handle::from(edge.0));
        let base = (bytes << 3 | edges as Handle) << FLAG_BITS | flags;
        let used = Self::HEADER_BITS + 8 * edges as u32;
        let tries = 1 << (32 * WIDTH as u32 - used).min(12);
        (0..tries).map(|discriminator: Handle| base | discriminator << used).find(|&handle| {
            let slot = Self::slot(handle, taken.len());
            let run = taken.get_mut(slot..slot + edges + usize::from(state.link.is_some()));
            run.filter(|run| !run.contains(&true)).map(|run| run.fill(true)).is_some()
        })
    }
}

impl<const WIDTH: usize> Encoding for Indirect<WIDTH> {
    fn new(automaton: &Automaton) -> Result<Self> {
        let states = &automaton.states;
        let edges = |id: usize| states[id].edges.len();
        let mut small: Vec<_> =
            (0..states.len()).filter(|&id| (1..=Self::MOST_EDGES).contains(&edges(id))).collect();
        // Those with the fewest discriminators to try go first, while memory is empty.
        small.sort_by_key(|&id| std::cmp::Reverse(edges(id)));
        let needed: usize =
            small.iter().map(|&id| edges(id) + usize::from(states[id].link.is_some())).sum();
        let mut taken = vec![false; needed * 3 / 2 + 16];
        let mut hashed = vec![None; states.len()];
        for id in small {
            hashed[id] = Self::place(&states[id], flags(automaton, &states[id], false), &mut taken);
        }

        let is_full = |id: usize| hashed[id].is_none() && edges(id) > 0;
        let rows_end = WIDTH * ROW * (0..states.len()).filter(|&id| is_full(id)).count();
        let mut ends = [rows_end + WIDTH * taken.len(), 0];
        let handles = (0..states.len()).map(|id| {
            hashed[id].unwrap_or_else(|| {
                let (full, end) = (is_full(id), &mut ends[usize::from(is_full(id))]);
                let address = std::mem::replace(end, *end + WIDTH * if full { ROW } else { 1 });
                (address as Handle) << Self::HEADER_BITS | flags(automaton, &states[id], full)
            })
        });
        let handles = handles.collect();
        ensure!(ends[0] < 1 << (32 - Self::HEADER_BITS), "the automaton outgrows 27-bit addresses");
        let memory = Memory { words: vec![0; ends[0]], rows_end, handles };
        let mut layout = Self { memory, slots: taken.len() };
        for (id, state) in states.iter().enumerate() {
            let address = layout.address(layout.memory.handles[id]);
            if is_full(id) {
                layout.memory.store_row(address, automaton, state);
                continue;
            }
            for (slot, to) in state.edges.iter().map(|edge| edge.1).chain(state.link).enumerate() {
                layout.memory.store(address + slot * WIDTH, layout.memory.handles[to as usize]);
            }
        }
        Ok(layout)
    }

    fn handles(&self) -> &[Handle] {
        &self.memory.handles
    }

    fn words(&self) -> usize {
        self.memory.words.len()
    }

    fn address(&self, state: Handle) -> usize {
        match Self::edges(state) {
            0 => (state >> Self::HEADER_BITS) as usize,
            _ => self.memory.rows_end + WIDTH * Self::slot(state, self.slots),
        }
    }

    fn next(&self, state: Handle, byte: u8, meter: &mut impl Meter) -> Option<Handle> {
        let edges = Self::edges(state);
        if edges == 0 && self.address(state) < self.memory.rows_end {
            return self.memory.row_next(self.address(state), byte, meter);
        }
        let bytes = (state >> Self::HEADER_BITS).to_le_bytes();
        let edge = bytes[..edges].iter().position(|&label| label == byte)?;
        Some(self.memory.pointer(self.address(state) + edge * WIDTH, meter))
    }

    fn link(&self, state: Handle, meter: &mut impl Meter) -> Handle {
        let address = self.address(state);
        let slot = if address < self.memory.rows_end { ROW - 1 } else { Self::edges(state) };
        self.memory.pointer(address + slot * WIDTH, meter)
    }
}
