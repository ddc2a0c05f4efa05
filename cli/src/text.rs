//! Text for people. Whatever comes from a rule, a file name or a capture passes through
//! [`printable`] on its way to a terminal, so that it cannot move the cursor or fake a line.

use std::fmt::Write;
use std::path::Path;

/// `bytes` with control characters, direction overrides and invalid UTF-8 written as `\xHH`.
pub fn printable(bytes: impl AsRef<[u8]>) -> String {
    let mut text = String::new();
    for chunk in bytes.as_ref().utf8_chunks() {
        for c in chunk.valid().chars() {
            if drives_terminal(c) {
                push_hex(&mut text, c.encode_utf8(&mut [0; 4]).as_bytes());
            } else {
                text.push(c);
            }
        }
        push_hex(&mut text, chunk.invalid());
    }
    text
}

/// `value` as JSON, with the characters that [`printable`] escapes written as `\uHHHH`.
pub fn json(value: &impl serde::Serialize) -> String {
    let plain = serde_json::to_string(value).expect("what is printed is plain data");
    if plain.bytes().all(|byte| byte < 0x7f) {
        return plain;
    }
    // Outside its strings, compact JSON has none of them.
    let mut text = String::new();
    for c in plain.chars() {
        if drives_terminal(c) {
            write!(text, "\\u{:04x}", u32::from(c)).expect("a string takes any text");
        } else {
            text.push(c);
        }
    }
    text
}

fn drives_terminal(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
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

/// A file's name in lower case, without the ending that compressing it added.
pub fn plain_name(name: &str) -> String {
    let name = name.to_lowercase();
    let plain = [".gz", ".xz", ".zst", ".bz2"].iter().find_map(|ending| name.strip_suffix(ending));
    plain.unwrap_or(&name).to_owned()
}

/// "1 rule", "2 rules".
pub fn counted(count: impl ToString, noun: &str) -> String {
    let count = count.to_string();
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}

/// The name of the format that `bytes` start with, if it is an archive or a compression that is
/// not opened.
pub fn archive(bytes: &[u8]) -> Option<&'static str> {
    const MARKS: [(usize, &[u8], &str); 8] = [
        (0, b"PK\x03\x04", "zip"),
        (0, b"7z\xbc\xaf", "7z"),
        (0, b"Rar!\x1a\x07", "rar"),
        (0, b"\x04\x22\x4d\x18", "lz4"),
        (0, b"LZIP\x01", "lzip"),
        (0, b"\x1f\x9d", "compress"),
        (257, b"ustar\0", "tar"),
        (257, b"ustar  \0", "tar"),
    ];
    let marked = |at: usize, mark| bytes.get(at..).is_some_and(|rest| rest.starts_with(mark));
    MARKS.iter().find(|(at, mark, _)| marked(*at, mark)).map(|(_, _, name)| *name)
}
