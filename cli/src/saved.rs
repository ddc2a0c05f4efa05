//! The file that `mfa compile` writes: a [`Catalog`], then libmfa's own saved database. Every
//! later release must open it, so the layout changes only together with the version.
//!
//! | bytes | content |
//! | --- | --- |
//! | 8 | `\x89MFAdb\0\n` |
//! | 4 | the version, 1 |
//! | 8 | the length of the catalog |
//! | that length | the catalog as JSON; unknown fields are ignored |
//! | 4 | CRC-32 of all the above |
//! | the rest | the engine's database, which has its own version and checksum |
//!
//! Numbers are little-endian.

use crate::catalog::Catalog;
use libmfa::LoadError;

const MAGIC: &[u8] = b"\x89MFAdb\0\n";
const VERSION: u32 = 1;

/// The file for a catalog and the engine's saved database.
pub fn pack(catalog: &Catalog, image: &[u8]) -> Vec<u8> {
    let json = serde_json::to_vec(catalog).expect("a catalog is plain data");
    let head = [MAGIC, &VERSION.to_le_bytes(), &(json.len() as u64).to_le_bytes(), &json].concat();
    [&head, &crc32fast::hash(&head).to_le_bytes()[..], image].concat()
}

/// The catalog of a file, and the engine's saved database, which is not looked at.
///
/// # Errors
/// [`LoadError::Foreign`] for any other kind of file, and `Newer` or `Damaged` for this kind.
pub fn unpack(file: &[u8]) -> Result<(Catalog, &[u8]), LoadError> {
    let rest = file.strip_prefix(MAGIC).ok_or(LoadError::Foreign)?;
    let (version, rest) = rest.split_first_chunk().ok_or(LoadError::Damaged)?;
    if u32::from_le_bytes(*version) > VERSION {
        return Err(LoadError::Newer);
    }
    let checked = || {
        let (length, rest) = rest.split_first_chunk()?;
        let (json, rest) = rest.split_at_checked(u64::from_le_bytes(*length).try_into().ok()?)?;
        let (checksum, image) = rest.split_first_chunk()?;
        let head = &file[..file.len() - rest.len()];
        if crc32fast::hash(head) != u32::from_le_bytes(*checksum) {
            return None;
        }
        Some((serde_json::from_slice(json).ok()?, image))
    };
    checked().ok_or(LoadError::Damaged)
}
