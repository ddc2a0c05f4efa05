//! Unicode properties and case folding, from regex-syntax's tables.
//!
//! Every set comes from those tables, so all are of one version of Unicode.

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, HirKind};

use super::chars::{Chars, LAST};
use super::memo::Memo;
use crate::published::Published;

pub const HORIZONTAL_SPACE: &[(u32, u32)] = &[
    (0x09, 0x09),
    (0x20, 0x20),
    (0xa0, 0xa0),
    (0x1680, 0x1680),
    (0x180e, 0x180e),
    (0x2000, 0x200a),
    (0x202f, 0x202f),
    (0x205f, 0x205f),
    (0x3000, 0x3000),
];
pub const VERTICAL_SPACE: &[(u32, u32)] = &[(0x0a, 0x0d), (0x85, 0x85), (0x2028, 0x2029)];

/// The set that `\p{name}` stands for. `name` is in lower case, without spaces, `-` or `_`.
pub fn property(name: &str) -> Option<Chars> {
    static KNOWN: Memo<String, Chars> = Memo::new();
    let name = name.to_owned();
    KNOWN.get(&name).or_else(|| any_property(&name).map(|chars| KNOWN.keep(name, chars)))
}

/// Whether PCRE2 takes the name for a value of Bidi_Class, of which regex-syntax has no table.
pub fn is_bidi_class(name: &str) -> bool {
    const VALUES: &str =
        "al an b bn cs en es et fsi l lre lri lro nsm on pdf pdi r rle rli rlo s ws";
    let is_value = |value| VALUES.split(' ').any(|known| known == value);
    matches!(name.split_once([':', '=']), Some(("bc" | "bidiclass", _)))
        || name.strip_prefix("bidi").is_some_and(is_value)
}

fn any_property(name: &str) -> Option<Chars> {
    if let Some((kind, value)) = name.split_once([':', '=']) {
        return match kind {
            "sc" | "script" => script(value),
            "scx" | "scriptextensions" => extended_script(value),
            _ => None,
        };
    }
    Some(match name {
        "any" => Chars::of(&[(0, LAST)]),
        "l&" | "lc" => categories(&["lu", "ll", "lt"]),
        "xan" => categories(&["l", "n"]),
        "xps" | "xsp" => space(),
        "xwd" => word(),
        "xuc" => Chars::of(&[(0x24, 0x24), (0x40, 0x40), (0x60, 0x60), (0xa0, LAST)]),
        _ => return category(name).or_else(|| extended_script(name)).or_else(|| lookup("", name)),
    })
}

pub fn word() -> Chars {
    static WORD: Published<Chars> = Published::new();
    WORD.get_or_init(|| categories(&["l", "n"]).with(&Chars::of(&[(95, 95)]))).clone()
}

pub fn space() -> Chars {
    // These two hold all of category Z.
    Chars::of(HORIZONTAL_SPACE).with(&Chars::of(VERTICAL_SPACE))
}

/// The union of general categories, given by their short names.
pub fn categories(names: &[&str]) -> Chars {
    let sets = names.iter().map(|name| property(name).expect("a general category"));
    sets.fold(Chars::default(), |all, set| all.with(&set))
}

fn category(name: &str) -> Option<Chars> {
    match name {
        _ if name.len() > 2 => None,
        // UTF-8 has no surrogates.
        "cs" => Some(Chars::default()),
        _ => lookup("gc=", name),
    }
}

fn script(name: &str) -> Option<Chars> {
    match name {
        "unknown" | "zzzz" => Some(categories(&["cn", "co"])),
        _ => lookup("sc=", name),
    }
}

/// The script with the characters that it shares with others, which is what its bare name means.
fn extended_script(name: &str) -> Option<Chars> {
    Some(script(name)?.with(&lookup("scx=", name).unwrap_or_default()))
}

/// A table that is known to exist, such as `gcb=extend`.
pub fn table(query: &str) -> Chars {
    lookup(query, "").expect("a table that regex-syntax has")
}

/// regex-syntax gives its tables out only through its parser.
fn lookup(kind: &str, name: &str) -> Option<Chars> {
    if !name.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
        return None;
    }
    match regex_syntax::parse(&format!(r"\p{{{kind}{name}}}")).ok()?.into_kind() {
        HirKind::Class(Class::Unicode(class)) => Some(from_class(&class)),
        HirKind::Literal(only) => {
            Some(str::from_utf8(&only.0).ok()?.chars().map(|c| (c.into(), c.into())).collect())
        }
        _ => None,
    }
}

fn from_class(class: &ClassUnicode) -> Chars {
    class.iter().map(|range| (range.start().into(), range.end().into())).collect()
}

/// The set with every simple case variant of its members, and how many members had to be tried.
pub fn with_all_cases(chars: Chars) -> (Chars, usize) {
    let size = |ranges: &[(u32, u32)]| ranges.iter().map(|r| (r.1 - r.0) as usize + 1).sum();
    let mut ranges = chars.clone().into_ranges();
    // regex-syntax tries each member in turn, so a large set is first cut down to its letters.
    if size(&ranges) > 256 {
        static UNCASED: Published<Chars> = Published::new();
        let uncased = UNCASED.get_or_init(|| table("changeswhencasemapped").complement());
        ranges = chars.clone().without(uncased).into_ranges();
    }
    let range = |&(first, last): &(u32, u32)| {
        Some(ClassUnicodeRange::new(char::from_u32(first)?, char::from_u32(last)?))
    };
    let mut class = ClassUnicode::new(ranges.iter().filter_map(range));
    class.case_fold_simple();
    (chars.with(&from_class(&class)), size(&ranges))
}
