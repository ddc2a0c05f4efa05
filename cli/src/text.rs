//! Text for people. Whatever comes from a rule, a file name or a capture passes through
//! [`printable`] on its way to a terminal, so that it cannot move the cursor or fake a line.

use std::fmt::Write;
use std::path::Path;

/// `bytes` with control characters, direction overrides and invalid UTF-8 written as `\xHH`.
pub fn printable(bytes: impl AsRef<[u8]>) -> String {
    let mut text = String::new();
    for chunk in bytes.as_ref().utf8_chunks() {
        for c in chunk.valid().chars() {
            if c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
                push_hex(&mut text, c.encode_utf8(&mut [0; 4]).as_bytes());
            } else {
                text.push(c);
            }
        }
        push_hex(&mut text, chunk.invalid());
    }
    text
}

/// `bytes` as a string, with only invalid UTF-8 written as `\xHH`.
pub fn unicode(bytes: impl AsRef<[u8]>) -> String {
    let mut text = String::new();
    for chunk in bytes.as_ref().utf8_chunks() {
        text.push_str(chunk.valid());
        push_hex(&mut text, chunk.invalid());
    }
    text
}

/// Appends each byte as `\xHH`.
pub fn push_hex(text: &mut String, bytes: &[u8]) {
    for byte in bytes {
        write!(text, "\\x{byte:02x}").expect("a string takes any text");
    }
}

/// A path, fit for a terminal.
pub fn path(path: &Path) -> String {
    printable(path.as_os_str().as_encoded_bytes())
}

/// "1 rule", "2 rules".
pub fn counted(count: impl ToString, noun: &str) -> String {
    let count = count.to_string();
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}

/// The name of the compressed or archive format that `bytes` start with.
pub fn packing(bytes: &[u8]) -> Option<&'static str> {
    const MARKS: [(usize, &[u8], &str); 6] = [
        (0, b"\x1f\x8b", "gzip"),
        (0, b"\xfd7zXZ\0", "xz"),
        (0, b"\x28\xb5\x2f\xfd", "zstd"),
        (4, b"1AY&SY", "bzip2"),
        (0, b"PK\x03\x04", "zip"),
        (257, b"ustar", "tar"),
    ];
    let marked = |at: usize, mark| bytes.get(at..).is_some_and(|rest| rest.starts_with(mark));
    let is_binary = bytes.iter().take(512).any(|byte| *byte == 0 || !byte.is_ascii());
    MARKS.iter().find(|(at, mark, _)| is_binary && marked(*at, mark)).map(|(_, _, name)| *name)
}
