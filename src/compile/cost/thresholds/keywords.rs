//! Thresholds for dealing keywords out to filters, sieves and the graph. *Rarity* is in eighths of a bit.

// Keywords. Set on the Snort and Emerging Threats literals, and on DNA.

/// Up to this many keywords, the shuffle filter alone is quicker than hashing.
pub const FEW_KEYWORDS: usize = 48;
/// Up to this many anchored keywords, one look into a sieve is.
pub const FEW_ANCHORED: usize = 512;
/// A keyword that must end by this offset is not looked for after it.
pub const EARLY: u64 = 256;
/// What one more group of shuffle buckets costs, as a share of the places that may pass instead.
pub const GROUP_COST: f32 = 4e-3;
/// A first test of a shuffle filter pays if it lets a smaller share of places through than this.
pub const FEW_PASSES: f32 = 6e-4;
/// Where text in the keywords' own alphabet would meet more entries than this in a gram's bucket,
/// the graph is quicker than the q-gram filter.
pub const CROWDED_BUCKETS: f32 = 4.0;
/// With more entries than this in any one bucket, input can be made to slow the filter, and the graph
/// stands by if its table has no more bytes than `STANDBY_GRAPH_BYTES`.
pub const HOSTILE_BUCKET: u32 = 64;
pub const STANDBY_GRAPH_BYTES: usize = 1 << 17;
/// The most bytes in the table of a graph that walks every window.
pub const GRAPH_BYTES: usize = 1 << 23;

// The opening filter. Set on rebar's single patterns.

/// It is not tried for more openers than this, nor for more ways that they differ in its columns.
pub const MOST_OPENERS: usize = 4096;
pub const MOST_OPENING_ROWS: usize = 64;
/// It is not used if it lets a larger share of places through, unless it can spare chains that always run.
pub const MOST_OPENING_PASSES: f32 = 6e-3;
/// Where most keywords are openers, it is not tried for more rows than this. Set on the Snort literals.
pub const FEW_OPENING_ROWS: usize = 16;
/// Strings that begin alike may have this many rows, if their filter takes less than so many nanoseconds
/// for each byte. It is taken over one of their rarest places if it costs under `ALIGNED_GAIN` of that.
pub const MOST_ALIGNED_ROWS: usize = 96;
pub const CHEAP_ALIGNED: f32 = 0.09;
pub const ALIGNED_GAIN: f32 = 0.7;

// Required strings. Set on single log filters, spam rules and secrets.

/// The most patterns that have them, and the most strings. A filter slows with each up to `FEW_REQUIRED`.
pub const MOST_REQUIRED: usize = 16;
pub const FEW_REQUIRED: usize = 4;
/// The most bytes in one.
pub const REQUIRED_WIDTH: usize = 16;
/// A match ends soon after its string if that is within fewer bytes than this.
pub const SOON: u32 = 256;
/// They are not used with a higher risk: in a stream, where each leap takes a few short windows, and in a block.
pub const MOST_REQUIRED_RISK: [f32; 2] = [0.018, 0.09];
/// In nanoseconds for each byte: what is added to the risk of a string with a run of `SOLID` plain bytes,
/// and of one without; and what each string is taken to add to the filter's time.
pub const SOLID_RISK: f32 = 1e-4;
pub const LOOSE_RISK: f32 = 0.01;
pub const REQUIRED_STRING_COST: f32 = 0.01;
/// The same for a window at the start of each block, and for having no opening filter.
pub const ANCHORED_COST: f32 = 0.15;
pub const UNWATCHED_RISK: f32 = 0.2;
/// They are used if their risk is under this share of the openers', or all that they cost is under this.
pub const RARER_REQUIRED: f32 = 0.4;
pub const CHEAPER_REQUIRED: f32 = 0.8;
/// Their filter goes first if it takes under this share of the opening filter's time.
pub const QUICKER_REQUIRED: f32 = 0.7;

// Dealing keywords out. Not tuned.

/// An early keyword is sieved if it has fewer bytes, or a higher rate, than these.
pub const EARLY_SHORT: usize = 4;
pub const EARLY_COMMON: f32 = 1e-4;
/// The anchored keywords are all sieved if at least one in this many has classes, and so no grams.
pub const ANCHORED_PER_CLASSED: usize = 2;
/// A graph stands in for the q-gram filter only if it spells this many bytes of each keyword.
pub const LEAST_GRAPH_DEPTH: usize = 8;
/// It is not tried with fewer bytes of table for each keyword, nor with more keywords, than these.
pub const GRAPH_BYTES_PER_KEYWORD: usize = 64;
pub const MOST_GRAPH_KEYWORDS: usize = 1 << 15;
/// The most paths in the graph for one keyword, and for all, as far as each can have more than one.
pub const MOST_PATHS: usize = 128;
pub const MOST_PATHS_IN_ALL: usize = 1 << 14;
/// The depths of graph, in bytes, that are tried until its table fits.
pub const GRAPH_DEPTHS: [usize; 9] = [crate::image::GRAPH_DEPTH, 12, 8, 6, 5, 4, 3, 2, 1];
/// With this many prefixes in a bucket, most bits of its word of the prefix filter stay clear.
pub const PREFIXES_PER_BUCKET: usize = 6;

// Grams. Not tuned.

/// The most values that a gram with classes in it is entered under.
pub const MOST_GRAM_VALUES: usize = 32;
/// A keyword with no run of this many fixed bytes is better in a sieve.
pub const LEAST_FIXED: usize = 2;
/// A class of more bytes ends the part of a keyword in which grams can lie side by side.
pub const MOST_IN_GRAM_RUN: usize = 10;
/// The rarity that a gram loses for each doubling of its values, and for each doubling of the square of
/// the number of keywords that have it.
pub const VALUES_PENALTY: i32 = 12;
pub const SHARING_PENALTY: i32 = 8;
/// A gram that hangs over a keyword's end has its rarity divided by the first, and then loses the second.
pub const OVERHANG_DIVISOR: i32 = 2;
pub const OVERHANG_PENALTY: i32 = 8;
/// A gram's own rarity counts this many times as much as each neighbour's.
pub const OWN_GRAM_WEIGHT: i32 = 2;
/// The least and the most words in the q-gram filter's table.
pub const LEAST_FILTER_WORDS: usize = 1 << 11;
pub const MOST_FILTER_WORDS: usize = *crate::image::grams::FILTER_WORDS.end();
/// The table has at least this many words for every eight grams that are entered.
pub const WORDS_PER_EIGHT_GRAMS: usize = 5;
/// It has a word for so many spans that its entries let through, up to these numbers of words in all and
/// for each gram.
pub const LEAKS_PER_WORD: usize = 16;
pub const MOST_WORDS_FOR_LEAKS: usize = 1 << 15;
pub const MOST_WORDS_PER_GRAM: usize = 4;

// Sieves and column filters. Not tuned.

/// Real traffic passes a shuffle filter this many times more often than independent bytes would.
pub const REAL_PASSES: f32 = 4.0;
/// With more keywords than this a shuffle filter passes most places, so they are placed to suit the sieve.
pub const CROWDED_SIEVE: usize = 256;
/// In a coarse table, a class counts as wide if a larger share of bytes is in it.
pub const WIDE_CHANCE: f32 = 0.1;
/// A plain string's place in a column filter is one of its last so many bytes.
pub const MOST_PLAIN_PLACES: usize = 32;
/// The least share of places that passes a column: of bytes that begin characters in UTF-8, for each
/// byte of any other class of high bytes, and of any other class.
pub const LEAST_FIRST_BYTE_CHANCE: f32 = 0.3;
pub const LEAST_HIGH_BYTE_CHANCE: f32 = 0.02;
pub const LEAST_COLUMN_CHANCE: f32 = 1e-3;
/// The least share of places that passes a column with the same class as the one before.
pub const COLUMN_RUN_CHANCE: f32 = 0.7;
/// Where rows must share buckets, each further row lets this share of places through.
pub const SHARED_ROW_CHANCE: f32 = 1e-6;
/// The fewest hot columns that are tried by their low nibbles alone. The scanner has no loop for fewer.
pub const LEAST_NIBBLE_COLUMNS: usize = 3;
