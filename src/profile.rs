//! Counts from a user's sample of traffic, by which the compiler picks rare grams.

use crate::LoadError;
use crate::image::checksum;

const MAGIC: [u8; 4] = *b"\x89MFP";
const FORMAT: u32 = 1;

/// The slot that counts a gram, in either case. Saved profiles depend on it, so it never changes.
pub(crate) fn gram_slot(gram: u32) -> usize {
    ((gram & 0xdfdf_dfdf).wrapping_mul(0x85eb_ca6b) >> 16) as usize
}

/// How often bytes and 4-grams occur in some traffic. A profile changes speed, never matches.
///
/// It holds hashed counts, and none of the sample itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Profile {
    pub(crate) bytes: Vec<u64>,
    pub(crate) grams: Vec<u32>,
}

impl Profile {
    pub(crate) const SLOTS: usize = 1 << 16;

    /// A profile of no traffic.
    pub fn new() -> Self {
        Self { bytes: vec![0; 256], grams: vec![0; Self::SLOTS] }
    }

    /// Counts one more packet, flow or file. A few megabytes in all are enough.
    pub fn train(&mut self, sample: &[u8]) {
        sample.iter().for_each(|&byte| self.bytes[usize::from(byte)] += 1);
        for gram in sample.windows(4) {
            let count = &mut self.grams[gram_slot(bytemuck::pod_read_unaligned(gram))];
            *count = count.saturating_add(1);
        }
    }

    /// The saved form.
    pub fn to_bytes(&self) -> Vec<u8> {
        let counts = [bytemuck::cast_slice(&self.bytes), bytemuck::cast_slice(&self.grams)];
        let mut saved = [&MAGIC[..], &FORMAT.to_le_bytes(), &[0; 8], counts[0], counts[1]].concat();
        let sum = checksum(&saved);
        saved[8..16].copy_from_slice(&sum.to_le_bytes());
        saved
    }

    /// Opens a saved profile.
    pub fn from_bytes(saved: &[u8]) -> Result<Self, LoadError> {
        if saved.is_empty() || !saved.starts_with(&MAGIC[..saved.len().min(4)]) {
            return Err(LoadError::Foreign);
        }
        let (header, counts) = saved.split_at_checked(16).ok_or(LoadError::Damaged)?;
        if bytemuck::pod_read_unaligned::<u32>(&header[4..8]) > FORMAT {
            return Err(LoadError::Newer);
        }
        if counts.len() != 256 * 8 + Self::SLOTS * 4 || header[8..] != checksum(saved).to_le_bytes()
        {
            return Err(LoadError::Damaged);
        }
        let (bytes, grams) = counts.split_at(256 * 8);
        let bytes: Vec<u64> = bytes.as_chunks().0.iter().copied().map(u64::from_le_bytes).collect();
        if bytes.iter().any(|&count| count >> 55 != 0) {
            return Err(LoadError::Damaged);
        }
        Ok(Self {
            bytes,
            grams: grams.as_chunks().0.iter().copied().map(u32::from_le_bytes).collect(),
        })
    }
}

impl Default for Profile {
    fn default() -> Self {
        Self::new()
    }
}
