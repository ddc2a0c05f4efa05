//! Recognises a tree that matches one UTF-8 character of some set, so that a chain can take it in one
//! step. The parser has spelled such sets as bytes, and `\p{L}` has hundreds of positions that way.

use super::measure;
use crate::byteset::ByteSet;
use crate::syntax::Expr;

/// No property of Unicode takes more ways through its tree than this.
const MOST_PATHS: usize = 4096;
/// How many blocks of 64 code points Unicode has.
const BLOCKS: usize = 0x11_0000 / 64;
/// The bytes of a character after its first.
const CONTINUATION: ByteSet = ByteSet([0, 0, !0, 0]);

/// The classes of the bytes on one way through a tree.
#[derive(Clone, Copy, Default)]
struct Path {
    classes: [ByteSet; 4],
    len: usize,
}

/// A set of characters.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct CharSet {
    pub ascii: ByteSet,
    /// A bit for each other code point. The last word also stands for all that come after it.
    pub blocks: Vec<u64>,
}

/// Continues each of `paths` by every way through `node`, which is at most four bytes wide with them.
fn extend(paths: &mut Vec<Path>, node: &Expr) -> Option<()> {
    let mut push = |set: ByteSet| {
        paths.iter_mut().try_for_each(|path| {
            *path.classes.get_mut(path.len)? = set;
            path.len += 1;
            Some(())
        })
    };
    match node {
        Expr::Class(set) => push(*set),
        Expr::Literal { bytes, caseless } => {
            bytes.iter().try_for_each(|&byte| push(ByteSet::of_literal(byte, *caseless)))
        }
        Expr::Concat(parts) => parts.iter().try_for_each(|part| extend(paths, part)),
        Expr::Repeat { node, min, max, .. } if min == max && *max <= 4 => {
            (0..*min).try_for_each(|_| extend(paths, node))
        }
        Expr::Alt(branches) => {
            let before = std::mem::take(paths);
            for branch in branches {
                let mut taken = before.clone();
                extend(&mut taken, branch)?;
                paths.append(&mut taken);
                (paths.len() <= MOST_PATHS).then_some(())?;
            }
            Some(())
        }
        _ => None,
    }
}

impl Path {
    /// Whether all that it spells are characters in their shortest form.
    fn is_chars(&self) -> bool {
        let [lead, second, ..] = self.classes;
        let within =
            |set: ByteSet, low: u8, high: u8| set.iter().all(|byte| (low..=high).contains(&byte));
        let limits =
            |first: u8, low: u8, high: u8| !lead.contains(first) || within(second, low, high);
        self.classes[1..self.len.max(1)].iter().all(|set| set.is_subset(&CONTINUATION))
            && match self.len {
                1 => within(lead, 0, 0x7f),
                2 => within(lead, 0xc2, 0xdf),
                3 => within(lead, 0xe0, 0xef) && limits(0xe0, 0xa0, 0xbf),
                4 => {
                    within(lead, 0xf0, 0xf4) && limits(0xf0, 0x90, 0xbf) && limits(0xf4, 0x80, 0x8f)
                }
                _ => false,
            }
    }
}

fn paths(node: &Expr) -> Option<Vec<Path>> {
    let mut paths = vec![Path::default()];
    (matches!(node, Expr::Alt(_)) && measure::width(node).max <= 4).then_some(())?;
    extend(&mut paths, node)?;
    paths.iter().all(Path::is_chars).then_some(paths)
}

/// Whether `node` is an alternation that matches one character.
pub fn is_char(node: &Expr) -> bool {
    paths(node).is_some()
}

impl CharSet {
    /// The characters of a node that [is one](is_char).
    pub fn new(node: &Expr) -> Self {
        let (mut ascii, mut blocks) = (ByteSet::EMPTY, vec![0; BLOCKS]);
        for Path { classes, len } in paths(node).unwrap_or_default() {
            if len == 1 {
                ascii |= classes[0];
                continue;
            }
            // All bytes but the last pick a block.
            let mut picked: Vec<usize> =
                classes[0].iter().map(|lead| usize::from(lead & 0x7f >> len)).collect();
            for set in &classes[1..len - 1] {
                let longer = |block: &usize| {
                    let block = *block;
                    set.iter().map(move |byte| block << 6 | usize::from(byte & 0x3f))
                };
                picked = picked.iter().flat_map(longer).collect();
            }
            picked.into_iter().for_each(|block| blocks[block] |= classes[len - 1].0[2]);
        }
        let last = blocks[BLOCKS - 1];
        blocks.truncate(blocks.iter().rposition(|&word| word != last).map_or(1, |at| at + 2));
        Self { ascii, blocks }
    }
}
