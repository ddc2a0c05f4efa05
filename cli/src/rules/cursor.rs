//! A position in a rule's text, for the readers' small parsers. It never passes the end.

use super::problem::{Fault, fault};
use std::str::FromStr;

#[derive(Clone, Copy)]
pub(super) struct TextCursor<'a> {
    text: &'a [u8],
    pub at: usize,
}

impl<'a> TextCursor<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        Self { text, at: 0 }
    }

    /// A cursor over what lies between `start` and here, with the same indices.
    pub fn since(&self, start: usize) -> Self {
        Self { text: &self.text[..self.at], at: start }
    }

    pub fn rest(&self) -> &'a [u8] {
        &self.text[self.at..]
    }

    pub fn peek(&self) -> Option<u8> {
        self.rest().first().copied()
    }

    pub fn next(&mut self) -> Option<u8> {
        self.peek().inspect(|_| self.at += 1)
    }

    pub fn eat(&mut self, prefix: &str) -> bool {
        let found = self.rest().starts_with(prefix.as_bytes());
        self.at += if found { prefix.len() } else { 0 };
        found
    }

    pub fn expect(&mut self, prefix: &str, purpose: &str) -> Result<(), Fault> {
        if self.eat(prefix) {
            Ok(())
        } else {
            fault(self.at, format!("expected `{prefix}` {purpose}"))
        }
    }

    pub fn expect_end(&mut self, after: &str) -> Result<(), Fault> {
        match self.skip_space().peek() {
            None => Ok(()),
            Some(_) => fault(self.at, format!("unexpected text after {after}")),
        }
    }

    pub fn take_while(&mut self, wanted: impl Fn(u8) -> bool) -> &'a [u8] {
        let start = self.at;
        self.at += self.rest().iter().take_while(|&&byte| wanted(byte)).count();
        &self.text[start..self.at]
    }

    /// Moves past the next `mark`, or to the end, and gives what lay before it.
    pub fn take_until(&mut self, mark: &str) -> &'a [u8] {
        let rest = self.rest();
        let length = memchr::memmem::find(rest, mark.as_bytes()).unwrap_or(rest.len());
        self.at += length;
        self.eat(mark);
        &rest[..length]
    }

    /// Moves to the next `end` that no backslash escapes, or to the end of the line.
    pub fn take_escaped(&mut self, end: u8) -> &'a [u8] {
        let start = self.at;
        while self.peek().is_some_and(|byte| byte != end && byte != b'\n') {
            if self.next() == Some(b'\\') {
                self.next();
            }
        }
        &self.text[start..self.at]
    }

    pub fn skip_space(&mut self) -> &mut Self {
        self.take_while(|byte| byte.is_ascii_whitespace());
        self
    }

    /// Skips white space and `#` comments.
    pub fn skip_comments(&mut self) -> &mut Self {
        while self.skip_space().eat("#") {
            self.take_until("\n");
        }
        self
    }

    /// A run of letters, digits, `_`, `-` and `.`.
    pub fn word(&mut self) -> &'a str {
        let word = self.take_while(|byte| byte.is_ascii_alphanumeric() || b"_-.".contains(&byte));
        str::from_utf8(word).expect("ASCII is UTF-8")
    }

    pub fn at_digit(&self) -> bool {
        self.peek().is_some_and(|byte| byte.is_ascii_digit())
    }

    pub fn number<T: FromStr>(&mut self, what: &str) -> Result<T, Fault> {
        let start = self.at;
        let digits = self.take_while(|byte| byte.is_ascii_digit());
        match String::from_utf8_lossy(digits).parse() {
            Ok(number) => Ok(number),
            Err(_) if digits.is_empty() => fault(start, format!("expected a number for {what}")),
            Err(_) => fault(start, format!("{what} is too large")),
        }
    }

    /// One digit in this radix, if one is next.
    pub fn digit(&mut self, radix: u32) -> Option<u8> {
        let digit = char::from(self.peek()?).to_digit(radix)?;
        self.at += 1;
        Some(digit as u8)
    }

    pub fn hex_byte(&mut self) -> Result<u8, Fault> {
        let start = self.at;
        match (self.digit(16), self.digit(16)) {
            (Some(high), Some(low)) => Ok(high << 4 | low),
            _ => fault(start, "expected two hexadecimal digits"),
        }
    }
}
