//! The image's sections while they grow, with equal classes and byte maps stored once.

use crate::byteset::ByteSet;
use crate::compile::hash::Map;
use crate::hir::chars::CharSet;
use crate::image::{CharClass, CharClassId, Class, ClassId, Span, Tables};

#[derive(Default)]
pub struct Pool {
    pub tables: Tables,
    /// The sources, and then the text of keywords that are not found in them.
    pub text: Vec<u8>,
    classes: Map<ByteSet, ClassId>,
    maps: Map<[u8; 256], u32>,
}

impl Pool {
    pub fn class(&mut self, set: ByteSet) -> ClassId {
        *self.classes.entry(set).or_insert_with(|| {
            self.tables.classes.push(Class::new(&set));
            ClassId::new(self.tables.classes.len() - 1)
        })
    }

    /// The class of the breaks of a run of `set`; `NONE` if no byte is one.
    pub fn breaks(&mut self, set: ByteSet) -> ClassId {
        if set == ByteSet::ALL { ClassId::NONE } else { self.class(!set) }
    }

    pub fn char_class(&mut self, set: &CharSet) -> CharClassId {
        let (ascii, mut words, mut numbers) = (self.class(set.ascii), Vec::new(), Map::default());
        let number = |&word: &u64| {
            *numbers.entry(word).or_insert_with(|| Span::append(&mut words, [word]).start as u16)
        };
        let blocks = Span::append(&mut self.tables.char_blocks, set.blocks.iter().map(number));
        let words = Span::append(&mut self.tables.words, words);
        self.tables.char_classes.push(CharClass { ascii, blocks, words });
        CharClassId::new(self.tables.char_classes.len() - 1)
    }

    pub fn byte_map(&mut self, map: [u8; 256]) -> u32 {
        *self.maps.entry(map).or_insert_with(|| {
            self.tables.tables.extend_from_slice(&map);
            self.tables.tables.len() as u32 - 256
        })
    }

    /// Stores the map from each byte to the one of `columns` that has it.
    pub fn column_map(&mut self, columns: &[ByteSet]) -> u32 {
        let mut map = [0; 256];
        for (number, column) in columns.iter().enumerate().skip(1) {
            column.iter().for_each(|byte| map[usize::from(byte)] = number as u8);
        }
        self.byte_map(map)
    }
}

/// Cuts the bytes into the fewest columns such that each of `sets` is a union of columns.
pub fn columns(sets: impl IntoIterator<Item = ByteSet>) -> Vec<ByteSet> {
    let mut sets: Vec<ByteSet> = sets.into_iter().collect();
    sets.sort_unstable();
    sets.dedup();
    let mut columns = vec![ByteSet::ALL];
    for set in sets {
        for i in 0..columns.len() {
            let inside = columns[i] & set;
            if !inside.is_empty() && inside != columns[i] {
                columns[i] = columns[i] & !set;
                columns.push(inside);
            }
        }
    }
    columns
}

/// Groups `items` by a key under `buckets`, keeping their order within each. Returns where each
/// bucket starts and where the last one ends, and the items.
pub fn bucketed<T: Copy>(items: &[(u32, T)], buckets: usize) -> (Vec<u32>, Vec<T>) {
    let mut starts = vec![0; buckets + 1];
    items.iter().for_each(|&(key, _)| starts[key as usize] += 1);
    (0..buckets).for_each(|key| starts[key + 1] += starts[key]);
    let mut grouped: Vec<T> = items.iter().map(|&(_, item)| item).collect();
    for &(key, item) in items.iter().rev() {
        starts[key as usize] -= 1;
        grouped[starts[key as usize] as usize] = item;
    }
    (starts, grouped)
}
