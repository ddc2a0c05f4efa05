//! A rule file as clean lines. Encodings, line ends, comments and continued lines are dealt with
//! here and nowhere else, so that every format reads an untidy file as it reads the clean one.

use crate::text;
use std::ops::Range;

const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

/// A decoded file, whose lines all end in a line feed.
#[derive(Debug)]
pub(super) struct RuleFile {
    pub name: String,
    pub text: Vec<u8>,
    line_starts: Vec<usize>,
}

/// A stretch of a source with its continuation marks taken out.
#[derive(Clone, Debug)]
pub(super) struct RuleLine {
    pub span: Range<usize>,
    pub text: Vec<u8>,
}

impl RuleFile {
    /// Decodes a file, or says why it is not text.
    pub fn new(name: &str, bytes: &[u8]) -> Result<Self, String> {
        let decoded = decode(bytes)?;
        // DOS editors end a file with Ctrl-Z.
        let decoded = decoded.strip_suffix(b"\x1a").unwrap_or(&decoded);
        let line_end = if decoded.contains(&b'\n') { b'\n' } else { b'\r' };
        let mut source = Self { name: name.to_owned(), text: Vec::new(), line_starts: Vec::new() };
        for mut line in decoded.split(|&byte| byte == line_end) {
            // Files joined with `cat` keep their byte-order marks, so any line may start with one.
            while let Some(rest) = line.strip_prefix(BYTE_ORDER_MARK).or(line.strip_suffix(b"\r")) {
                line = rest;
            }
            source.line_starts.push(source.text.len());
            source.text.extend_from_slice(line);
            source.text.push(b'\n');
        }
        Ok(source)
    }

    /// A command-line argument, which is one line whatever it holds.
    pub fn argument(name: &str, text: &[u8]) -> Self {
        Self { name: name.to_owned(), text: [text, b"\n"].concat(), line_starts: vec![0] }
    }

    pub fn has(&self, mark: &str) -> bool {
        memchr::memmem::find(&self.text, mark.as_bytes()).is_some()
    }

    /// Every line as it stands, blank lines and comments too.
    pub fn raw_lines(&self) -> impl Iterator<Item = RuleLine> {
        (0..self.line_starts.len()).map(|number| self.line(self.span_of(number)))
    }

    /// The lines that are neither blank nor comments, joined where they end in a backslash.
    pub fn lines(&self) -> impl Iterator<Item = RuleLine> {
        let mut spans = (0..self.line_starts.len()).map(|number| self.span_of(number));
        std::iter::from_fn(move || {
            let first = spans.find(|span| !is_blank_or_comment(&self.text[span.clone()]))?;
            let mut last = first.clone();
            while is_continued(&self.text[last.clone()]) {
                match spans.next() {
                    Some(next) if next.end + 1 < self.text.len() || !next.is_empty() => last = next,
                    _ => break,
                }
            }
            Some(self.line(first.start..last.end))
        })
    }

    /// The text of `span` without its continuation marks.
    pub fn line(&self, span: Range<usize>) -> RuleLine {
        let text = self.offsets(span.clone()).map(|offset| self.text[offset]).collect();
        RuleLine { span, text }
    }

    /// Where byte `index` of the line over `span` stands: the number of its line in the file,
    /// that line, and the index there.
    pub fn locate(&self, span: &Range<usize>, index: usize) -> (usize, &[u8], usize) {
        let offset = self.offsets(span.clone()).nth(index).unwrap_or(span.end);
        let number = self.line_starts.partition_point(|&start| start <= offset) - 1;
        let line = self.span_of(number);
        (number + 1, &self.text[line.clone()], offset - line.start)
    }

    fn span_of(&self, number: usize) -> Range<usize> {
        let next = self.line_starts.get(number + 1).copied().unwrap_or(self.text.len());
        self.line_starts[number]..next - 1
    }

    fn offsets(&self, span: Range<usize>) -> impl Iterator<Item = usize> {
        let mut next = span.start;
        self.text[span].split_inclusive(|&byte| byte == b'\n').flat_map(move |line| {
            let start = next;
            next += line.len();
            let joined = line.strip_suffix(b"\n").is_some_and(is_continued);
            start..if joined { start + line.trim_ascii_end().len() - 1 } else { next }
        })
    }
}

pub(super) fn is_blank_or_comment(line: &[u8]) -> bool {
    matches!(line.trim_ascii_start().first(), None | Some(b'#'))
}

/// A backslash that is itself escaped, or that escapes a space in a pattern, continues nothing.
fn is_continued(line: &[u8]) -> bool {
    let trimmed = line.trim_ascii_end();
    let backslashes = trimmed.iter().rev().take_while(|&&byte| byte == b'\\').count();
    let after_option = || trimmed[..trimmed.len() - 1].trim_ascii_end().ends_with(b";");
    backslashes % 2 == 1 && (trimmed.len() == line.len() || after_option())
}

fn decode(bytes: &[u8]) -> Result<Vec<u8>, String> {
    if let Some(archive) = text::archive(bytes) {
        return Err(format!("this is a {archive} file; unpack it first"));
    }
    let zeros = |parity| bytes.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    let mostly_zero = |parity| zeros(parity) * 4 > bytes.len() && zeros(1 - parity) == 0;
    let decoded = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err("the file is in UTF-32; save it as UTF-8".to_owned());
        }
        [0xff, 0xfe, rest @ ..] => from_utf16(rest, u16::from_le_bytes)?,
        [0xfe, 0xff, rest @ ..] => from_utf16(rest, u16::from_be_bytes)?,
        _ if mostly_zero(1) => from_utf16(bytes, u16::from_le_bytes)?,
        _ if mostly_zero(0) => from_utf16(bytes, u16::from_be_bytes)?,
        _ => bytes.to_vec(),
    };
    if crate::capture::is_capture(bytes) {
        return Err("this is a packet capture; the rules come first, then the inputs".to_owned());
    }
    match memchr::memchr(0, &decoded) {
        None => Ok(decoded),
        Some(at) => Err(format!(
            "line {} holds a NUL byte, so this is neither a rule file nor a database of libmfa; \
             in a pattern, write \\x00",
            memchr::memchr_iter(b'\n', &decoded[..at]).count() + 1
        )),
    }
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<Vec<u8>, String> {
    let (pairs, odd_byte) = bytes.as_chunks();
    let units: Vec<u16> = pairs.iter().copied().map(unit).collect();
    match String::from_utf16(&units) {
        Ok(text) if odd_byte.is_empty() => Ok(text.into_bytes()),
        _ => Err("the file starts as UTF-16 but is not valid UTF-16; save it as UTF-8".to_owned()),
    }
}
