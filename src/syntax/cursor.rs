//! A place in a pattern's text, with the small reads that every part of the parser needs.
//!
//! A read that fails consumes nothing. In UTF-8 mode the text has been checked before any read.

pub struct Cursor<'t> {
    pub text: &'t [u8],
    pub at: usize,
}

impl<'t> Cursor<'t> {
    pub fn rest(&self) -> &'t [u8] {
        &self.text[self.at..]
    }

    pub fn peek(&self) -> Option<u8> {
        self.text.get(self.at).copied()
    }

    /// Consumes `expected` if it comes next.
    #[inline]
    pub fn eat(&mut self, expected: &str) -> bool {
        let found = self.rest().starts_with(expected.as_bytes());
        self.at += if found { expected.len() } else { 0 };
        found
    }

    pub fn byte(&mut self) -> Option<u8> {
        self.peek().inspect(|_| self.at += 1)
    }

    /// The next character's code point; outside UTF-8 mode, the next byte.
    pub fn character(&mut self, utf8: bool) -> Option<u32> {
        let lead = self.byte()?;
        if !utf8 || lead.is_ascii() {
            return Some(lead.into());
        }
        let length = lead.leading_ones();
        let high = u32::from(lead) & (0x7f >> length);
        (1..length).try_fold(high, |code, _| Some(code << 6 | u32::from(self.byte()? & 0x3f)))
    }

    pub fn take_while(&mut self, wanted: impl Fn(u8) -> bool) -> &'t [u8] {
        let rest = self.rest();
        let length = rest.iter().take_while(|&&byte| wanted(byte)).count();
        self.at += length;
        &rest[..length]
    }

    /// A number of one to `most` digits. One too large for 32 bits reads as `u32::MAX`.
    pub fn digits(&mut self, radix: u32, most: usize) -> Option<u32> {
        let (start, mut value) = (self.at, 0u32);
        while self.at - start < most
            && let Some(digit) = self.peek().and_then(|byte| char::from(byte).to_digit(radix))
        {
            value = value.saturating_mul(radix).saturating_add(digit);
            self.at += 1;
        }
        (self.at > start).then_some(value)
    }

    pub fn decimal(&mut self) -> Option<u32> {
        self.digits(10, usize::MAX)
    }

    /// `{n}`, `{n,}` or `{n,m}`. Any other `{` is an ordinary character.
    pub fn counts(&mut self) -> Option<(u32, Option<u32>)> {
        let start = self.at;
        if self.eat("{")
            && let Some(min) = self.decimal()
        {
            let max = if self.eat(",") { self.decimal() } else { Some(min) };
            if self.eat("}") {
                return Some((min, max));
            }
        }
        self.at = start;
        None
    }
}
