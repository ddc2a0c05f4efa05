//! Generates what each rule set is meant for, in blocks as its program would scan them.
//!
//! The prose is real English, from the licences in this repository. Examples of the patterns are
//! mixed in: seldom for the sets that look for attacks and spam, and often for those that are
//! meant to recognise most of what they see.

use crate::rules::{self, Bytes, Rule, Tree};
use crate::traffic::Corpus;
use anyhow::Result;
use fastrand::Rng;
use std::ops::Range;

const PROSE: [&str; 2] =
    [include_str!("../../../LICENSE-APACHE"), include_str!("../../../LICENSE-MIT")];

pub struct Generator {
    rng: Rng,
    trees: Vec<Tree>,
    words: Vec<&'static str>,
}

impl Generator {
    pub fn new(rules: &[Rule], seed: u64) -> Result<Self> {
        let trees = rules.iter().filter_map(|rule| rules::tree(rule).transpose());
        let words = PROSE.iter().flat_map(|text| text.split_whitespace()).collect();
        Ok(Self { rng: Rng::with_seed(seed), trees: trees.collect::<Result<_>>()?, words })
    }

    /// Blocks that come to at least `bytes`.
    pub fn corpus(mut self, block: fn(&mut Self) -> Vec<u8>, bytes: usize) -> Corpus {
        let (mut blocks, mut total) = (Vec::new(), 0);
        while total < bytes {
            let next = block(&mut self);
            total += next.len();
            blocks.push(next);
        }
        Corpus::of(blocks)
    }

    /// An HTTP request. One in 20 has an example in its body.
    pub fn request(&mut self) -> Vec<u8> {
        let kind = self.pick(&["", ".html", ".php", ".css", ".js", ".png"]);
        let (path, host) = (self.names(1..5, "/"), self.names(1..3, "."));
        let (query, referrer) = (self.form(0..4), self.names(1..4, "/"));
        let body = match self.rng.usize(..20) {
            0 => [self.form(1..4).into_bytes(), self.example()].join(&b'='),
            1..4 => self.form(2..12).into_bytes(),
            _ => Vec::new(),
        };
        let method = if body.is_empty() { "GET" } else { "POST" };
        let (release, session) = (self.rng.u32(100..140), self.rng.u128(..));
        let head = format!(
            "{method} /{path}{kind}?{query} HTTP/1.1\r\nHost: {host}.example\r\n\
             User-Agent: Mozilla/5.0 (X11; Linux x86_64; rv:{release}.0) Firefox/{release}.0\r\n\
             Accept: text/html,application/xml;q=0.9,*/*;q=0.8\r\nAccept-Encoding: gzip, deflate\r\n\
             Referer: https://{host}.example/{referrer}\r\nCookie: session={session:032x}\r\n\
             Content-Length: {}\r\n\r\n",
            body.len()
        );
        [head.into_bytes(), body].concat()
    }

    /// The body of a message. One paragraph in 20 ends with an example.
    pub fn mail(&mut self) -> Vec<u8> {
        let mut text = Vec::new();
        for _ in 0..self.rng.usize(2..20) {
            for _ in 0..self.rng.usize(1..8) {
                text.extend(self.phrase(3..16).bytes().chain([b' ']));
            }
            if self.rng.usize(..20) == 0 {
                text.extend(self.example());
            }
            text.push(b'\n');
        }
        text
    }

    /// What a service says first. Half are examples, and the rest are services that no rule knows.
    pub fn greeting(&mut self) -> Vec<u8> {
        if self.rng.bool() {
            return self.example();
        }
        let opening = self.pick(&["220 ", "220-", "+OK ", "* OK ", "SSH-2.0-", "200 ", ""]);
        format!("{opening}{}.example {}\r\n", self.names(1..3, "."), self.phrase(2..20))
            .into_bytes()
    }

    /// A line of a system log. Half are examples, and the rest are messages that no rule knows.
    pub fn log_line(&mut self) -> Vec<u8> {
        if self.rng.bool() {
            return self.example();
        }
        let [day, hour, minute, second] = [1..29, 0..24, 0..60, 0..60].map(|all| self.rng.u8(all));
        let program = self.pick(&["sshd", "systemd", "CRON", "postfix/smtpd", "named", "dhclient"]);
        let (host, process) = (self.names(1..2, ""), self.rng.u16(..));
        let time = format!("Mar {day:2} {hour:02}:{minute:02}:{second:02}");
        format!("{time} {host} {program}[{process}]: {}", self.phrase(3..16)).into_bytes()
    }

    fn example(&mut self) -> Vec<u8> {
        let printable: Bytes = (b' '..=b'~').collect();
        let tree = &self.trees[self.rng.usize(..self.trees.len())];
        rules::example_within(printable, tree, &mut self.rng)
    }

    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.rng.usize(..choices.len())]
    }

    /// Words that follow each other in the prose.
    fn phrase(&mut self, words: Range<usize>) -> String {
        let words = self.rng.usize(words);
        self.words[self.rng.usize(..self.words.len() - words)..][..words].join(" ")
    }

    /// Words in lower case, without their punctuation, and with `between` between them.
    fn names(&mut self, words: Range<usize>, between: &str) -> String {
        let mut text = self.phrase(words).to_ascii_lowercase();
        text.retain(|character| character == ' ' || character.is_ascii_alphanumeric());
        text.replace(' ', between)
    }

    /// Fields as in a query string.
    fn form(&mut self, fields: Range<usize>) -> String {
        let fields = 0..self.rng.usize(fields);
        let field = |_| format!("{}={}", self.names(1..3, "_"), self.names(1..5, "+"));
        fields.map(field).collect::<Vec<_>>().join("&")
    }
}
