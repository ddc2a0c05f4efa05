//! Turns untrusted bytes into an [`Image`], or says why not.

use super::*;
use crate::LoadError;

/// Hashes all of `bytes` but the eight from offset 8, where every saved form keeps the result.
/// Any change within one 8-byte word changes it. It is no defence against forgery.
pub fn checksum(bytes: &[u8]) -> u64 {
    let mix =
        |sum: u64, word: u64| (sum ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29);
    let (blocks, rest) = bytes[16..].as_chunks::<32>();
    let mut last = [0; 32];
    last[..rest.len()].copy_from_slice(rest);
    let mut sums = [bytemuck::pod_read_unaligned(&bytes[..8]), bytes.len() as u64, 1, 2];
    for block in blocks.iter().chain([&last]) {
        let words: [u64; 4] = bytemuck::cast(*block);
        sums = std::array::from_fn(|i| mix(sums[i], words[i]));
    }
    sums.into_iter().fold(0, mix)
}

/// Checks what every release's saved database has in common.
pub fn saved_preamble(bytes: &[u8]) -> Result<Preamble, LoadError> {
    let magic = MAGIC.to_le_bytes();
    if bytes.is_empty() || !bytes.starts_with(&magic[..bytes.len().min(4)]) {
        return Err(LoadError::Foreign);
    }
    let preamble = bytes.get(..size_of::<Preamble>()).ok_or(LoadError::Damaged)?;
    let preamble: Preamble = bytemuck::pod_read_unaligned(preamble);
    if preamble.format > FORMAT {
        return Err(LoadError::Newer);
    }
    let whole = preamble.size as usize == bytes.len()
        && preamble.checksum == checksum(bytes)
        && usize::from(preamble.mode) < MODES.len()
        && usize::from(preamble.horizon) < HORIZONS.len()
        && u64::from(preamble.sources.start) + u64::from(preamble.sources.len)
            <= bytes.len() as u64;
    if whole { Ok(preamble) } else { Err(LoadError::Damaged) }
}

impl Image {
    /// Checks a saved database and uses it where it lies, as in a mapped file.
    pub fn from_bytes(bytes: &[u8]) -> Result<&Self, LoadError> {
        let preamble = saved_preamble(bytes)?;
        if preamble.engine != ENGINE {
            return Err(LoadError::OtherEngine);
        }
        if !bytes.as_ptr().addr().is_multiple_of(8) {
            return Err(LoadError::Misaligned);
        }
        let body = &bytes[size_of::<Preamble>()..];
        let fits = match preamble.single {
            0 => body
                .get(..size_of::<Layout>())
                .is_some_and(|layout| bytemuck::from_bytes::<Layout>(layout).fits(bytes.len())),
            _ => body.len() >= size_of::<Single>(),
        };
        if !fits {
            return Err(LoadError::Damaged);
        }
        // SAFETY: the bytes are aligned, and hold their records and sections.
        Ok(unsafe { Self::new_unchecked(bytes) })
    }
}
