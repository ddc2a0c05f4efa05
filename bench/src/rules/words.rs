//! Where a generated rule's exact strings come from: the paper's set S_EM.
//!
//! A list is drawn without replacement and refilled when it runs out, so that every word gets used.

use super::Lengths;
use fastrand::Rng;

#[derive(Clone, Debug)]
pub enum Words {
    /// Not empty, and none of its words is.
    List(Vec<Vec<u8>>),
    /// Random letters and digits.
    Random(Lengths),
}

/// Fragments of network protocols, URLs, markup and shell commands, the commonest first.
pub fn protocol_words() -> Vec<Vec<u8>> {
    let words = include_str!("words.txt").split_ascii_whitespace();
    words.map(|word| word.replace('~', " ").into_bytes()).collect()
}

pub(super) struct Deck<'w> {
    words: &'w Words,
    left: Vec<&'w [u8]>,
}

impl<'w> Deck<'w> {
    pub fn new(words: &'w Words) -> Self {
        Self { words, left: Vec::new() }
    }

    pub fn draw(&mut self, rng: &mut Rng) -> Vec<u8> {
        match self.words {
            Words::Random(lengths) => {
                (0..lengths.draw(rng)).map(|_| rng.alphanumeric() as u8).collect()
            }
            Words::List(list) => {
                if self.left.is_empty() {
                    self.left.extend(list.iter().map(Vec::as_slice));
                }
                self.left.swap_remove(rng.usize(..self.left.len())).to_vec()
            }
        }
    }
}
