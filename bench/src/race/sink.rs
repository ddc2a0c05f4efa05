//! Where matches go, and how two engines' matches are compared.
//!
//! A timed scan only counts its matches and sums their hashes, which costs every engine the same
//! and no memory. They are listed only when the sums cannot settle the comparison.

use super::{Entry, Scanner};
use anyhow::{Result, bail};
use std::collections::{BTreeMap, HashSet};

/// Unit (packet or flow), rule id, start and end.
type Hit = (usize, u32, u64, u64);

#[derive(Debug, Default)]
pub struct Sink {
    pub matches: u64,
    pub undecided: u64,
    digest: u64,
    kept: Option<Box<Kept>>,
}

#[derive(Debug, Default)]
struct Kept {
    offsets: bool,
    hits: Vec<Hit>,
    /// Without offsets: the units and rules already listed.
    listed: HashSet<(usize, u32)>,
    undecided: HashSet<(usize, u32)>,
}

impl Sink {
    /// A sink that lists its matches: each one, or without offsets each rule once in a unit.
    pub(super) fn keeping(offsets: bool) -> Self {
        Self { kept: Some(Box::new(Kept { offsets, ..Kept::default() })), ..Self::default() }
    }

    #[inline]
    pub fn hit(&mut self, unit: usize, id: u32, from: u64, to: u64) {
        const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
        let hash = ((unit as u64) << 32 | u64::from(id)).wrapping_mul(ODD);
        let hash = (hash ^ hash >> 29 ^ to ^ from << 32).wrapping_mul(ODD);
        self.digest = self.digest.wrapping_add(hash ^ hash >> 32);
        self.matches += 1;
        if let Some(kept) = &mut self.kept {
            kept.add((unit, id, from, to));
        }
    }

    /// The engine ran out of a budget, and cannot say whether this rule matches in this unit.
    pub fn give_up(&mut self, unit: usize, id: u32) {
        self.undecided += 1;
        if let Some(kept) = &mut self.kept {
            kept.undecided.insert((unit, id));
        }
    }
}

impl Kept {
    #[cold]
    fn add(&mut self, hit @ (unit, id, ..): Hit) {
        if self.offsets {
            self.hits.push(hit);
        } else if self.listed.insert((unit, id)) {
            self.hits.push((unit, id, 0, 0));
        }
    }
}

/// An entry, its scanner, and what a first scan found.
type Side<'a, 's> = (&'a Entry, &'a mut Scanner<'s>, &'a Sink);

/// Fails unless the peer finds what the reference does, on the rules that it took.
pub(super) fn compare(reference: Side, peer: Side) -> Result<()> {
    let (offsets, left_out) = (peer.0.engine.tells_offsets(), peer.0.engine.left_out());
    if offsets && (reference.2.matches, reference.2.digest) == (peer.2.matches, peer.2.digest) {
        return Ok(());
    }
    let (mut ours, mut theirs) = (Sink::keeping(offsets), Sink::keeping(offsets));
    reference.1(&mut ours)?;
    if peer.2.kept.is_none() {
        peer.1(&mut theirs)?;
    }
    let sides = [ours.kept.as_ref(), peer.2.kept.as_ref().or(theirs.kept.as_ref())];
    let sides: Vec<_> = sides.into_iter().flatten().collect();
    let mut surplus: BTreeMap<Hit, i64> = BTreeMap::new();
    let any_one_match = peer.0.engine.any_one_match();
    for (side, sign) in sides.iter().zip([1, -1]) {
        for &hit @ (unit, id, ..) in &side.hits {
            let hit = if any_one_match.contains(&id) { (unit, id, 0, 0) } else { hit };
            *surplus.entry(hit).or_default() += sign;
        }
    }
    surplus.retain(|&(unit, id, ..), count| {
        let undecided = sides.iter().any(|side| side.undecided.contains(&(unit, id)));
        *count != 0 && !undecided && !left_out.contains(&id)
    });
    if surplus.is_empty() {
        return Ok(());
    }
    let (ours, theirs) = (&reference.0.name, &peer.0.name);
    let lines = surplus.iter().take(10).map(|(&(unit, id, from, to), &count)| {
        let has_place = offsets && !any_one_match.contains(&id);
        let place = if has_place { format!(", offsets {from}..{to}") } else { String::new() };
        let who = if count > 0 { ours } else { theirs };
        format!("\n  only {who}: rule {id} in packet or flow {unit}{place}")
    });
    let lines: String = lines.collect();
    bail!("the matches of {ours} and {theirs} differ in {} places{lines}", surplus.len())
}
