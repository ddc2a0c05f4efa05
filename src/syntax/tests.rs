//! The shapes that later stages rely on. What patterns match is tested through the public API.

use super::*;
use crate::byteset::ByteSet;

const I: Flags = Flags::CASELESS;
const UTF8: Flags = Flags::UTF8;

fn tree(text: &str, flags: Flags) -> Expr {
    parse(text.as_bytes(), flags).unwrap_or_else(|error| panic!("{text}: {error}")).root
}

/// A node in a notation that shows its structure: `<a b>` is a `Concat`, `(a|b)` an `Alt`.
fn sketch(node: &Expr) -> String {
    let all = |nodes: &[Expr], joint| nodes.iter().map(sketch).collect::<Vec<_>>().join(joint);
    let numbers = |groups: &[GroupNumber]| Vec::from_iter(groups.iter().map(|group| group.0));
    let or_edge = |edge: &bool| if *edge { "?" } else { "" };
    match node {
        Expr::Class(set) => set.to_string(),
        Expr::Literal { bytes, caseless } => {
            format!("'{}'{}", bytes.escape_ascii(), if *caseless { "i" } else { "" })
        }
        Expr::Concat(parts) => format!("<{}>", all(parts, " ")),
        Expr::Alt(branches) => format!("({})", all(branches, "|")),
        Expr::Repeat { node, min, max, greedy } => {
            let max = if *max == UNBOUNDED { String::new() } else { max.to_string() };
            format!("{}{{{min},{max}}}{}", sketch(node), if *greedy { "" } else { "?" })
        }
        Expr::Look(Look::START) => "start".into(),
        Expr::Look(Look::END) => "end".into(),
        Expr::Look(Look::LastLine) => "last".into(),
        Expr::Look(Look::Before { set, edge }) => format!("before{}:{set}", or_edge(edge)),
        Expr::Look(Look::After { set, edge }) => format!("after{}:{set}", or_edge(edge)),
        Expr::MatchStart => "from".into(),
        Expr::Capture { group, node } => format!("#{}={}", group.0, sketch(node)),
        Expr::Backref { groups, fold } => format!("{fold:?}{:?}", numbers(groups)),
        Expr::Around { behind, negated, node } => {
            let way = if *behind { "behind" } else { "ahead" };
            format!("{way}{}{}", if *negated { "!" } else { "=" }, sketch(node))
        }
        Expr::Atomic(node) => format!("atomic:{}", sketch(node)),
        Expr::Conditional { condition, yes, no } => match &**condition {
            Condition::Captured(groups) => {
                format!("if{:?} {} {}", numbers(groups), sketch(yes), sketch(no))
            }
            Condition::Holds(test) => format!("if {} {} {}", sketch(test), sketch(yes), sketch(no)),
        },
    }
}

fn assert_shapes(cases: &[(&str, &str)]) {
    for (text, shape) in cases {
        assert_eq!(sketch(&tree(text, Flags::NONE)), *shape, "{text}");
    }
}

#[test]
fn trees_are_flat_and_literals_merge() {
    assert_shapes(&[
        ("", "<>"),
        (r"a\x62(c(?:d))[.]\Q*+\E(?#note)e{1}f{0}", "'abcd.*+e'"),
        ("a(?i)b-(?-i)-c", "<'a' 'b--'i 'c'>"),
        ("a|(b|c)|", "('a'|'b'|'c'|<>)"),
        ("ab+(c.)d", r"<'a' b{1,} 'c' [^\x0a] 'd'>"),
        ("(?x) a b # c\n \\  d + ?", "<'ab ' d{1,}?>"),
        ("a{,3}{b", "'a{,3}{b'"),
        ("(a(?i)b|c)d", "<(<'a' 'b'i>|'c'i) 'd'>"),
        ("(?U)a*b*?c++", "<a{0,}? b{0,} atomic:c{1,}>"),
        (r"\Qab\E{2}", "<'a' b{2,2}>"),
        (r"\0\07\101\18\81\cA\c;\o{102}\xg", r"'\x00\x07A\x01881\x01{B\x00g'"),
    ]);
}

#[test]
fn classes() {
    assert_shapes(&[
        ("[]a-c-e]", r"[\-\]a-ce]"),
        (r"[\d-x]", r"[\-0-9x]"),
        (r"[a\Q-\Ec\b]", r"[\x08\-ac]"),
        (r"[\Qa\E-\Qc\E]", "[a-c]"),
        ("(?i)[^a-c]", "[^A-Ca-c]"),
        ("(?i)[[:^upper:]]", "[^A-Za-z]"),
        ("(?xx)[ ^ a - c ]", "[^a-c]"),
        ("[[:xdigit:][]", r"[0-9A-F\[a-f]"),
        (r"(?i)\p{Lu}", r"[A-Z\xc0-\xd6\xd8-\xde]"),
        (r"(*UCP)(?i)\xe9", r"[\xc9\xe9]"),
    ]);
}

#[test]
fn assertions() {
    let (word, other) = (ByteSet::WORD, !ByteSet::WORD);
    let boundary = format!("(<before:{word} after?:{other}>|<before?:{other} after:{word}>)");
    assert_shapes(&[
        (r"^\A\G$\Z\z", "<start start start last last end>"),
        ("(?m)^a$", r"<before?:\x0a 'a' after?:\x0a>"),
        ("(?m)(^|,)a", r"<(before?:\x0a|',') 'a'>"),
        ("(?m)^a?", r"<(start|<before:\x0a after:.>) a{0,1}>"),
        (r"\b", &boundary),
        (r"\R", r"('\r\n'|<'\r' after?:[^\x0a]>|[\x0a-\x0c\x85])"),
        ("(?<!a|bc)(*pla:d)", "<behind!('a'|'bc') ahead='d'>"),
        ("(?(?=a)b|c)", "if ahead='a' 'b' 'c'"),
    ]);
}

#[test]
fn only_groups_that_are_referred_to_capture() {
    assert_shapes(&[
        (r"(a)(b)(?i)\2", "<'a' #2='b' Ascii[2]>"),
        (r"\g{+1}(a)(b)\g-1", "<Exact[1] #1='a' #2='b' Exact[2]>"),
        (r"(?|(a)|(b)(c))(d)\1\3", "<(#1='a'|<#1='b' 'c'>) #3='d' Exact[1] Exact[3]>"),
        (r"(?J)(?<n>a)(?'n'b)\k{n}", "<#1='a' #2='b' Exact[1, 2]>"),
        ("(?n)(a)(?P<n>b)(?(1)c)", "<'a' #1='b' if[1] 'c' <>>"),
        (r"\10()()()()()()()()()(a)\10", r"<'\x08' #10='a' Exact[10]>"),
    ]);
}

#[test]
fn only_a_plain_empty_match_counts_as_one() {
    let empty = |text: &str| parse(text.as_bytes(), UTF8).unwrap().matches_empty;
    for text in ["", "a*", "a|", "(^)?", r"(a?)\1", "(?>a?)", "(a)?(?(1)b)"] {
        assert!(empty(text), "{text}");
    }
    for text in ["a", "^", r"a*\b", "(?!a)", r"(a)?\1", "(a)?(?(1)|b)"] {
        assert!(!empty(text), "{text}");
    }
    assert_eq!(sketch(&tree("a?", UTF8)), r"<after?:[^\x80-\xbf] a{0,1}>");
}

/// What is left of `bytes` after a node whose branches exclude each other.
fn consume<'b>(node: &Expr, bytes: &'b [u8]) -> Option<&'b [u8]> {
    match node {
        Expr::Class(set) => set.contains(*bytes.first()?).then(|| &bytes[1..]),
        Expr::Concat(parts) => parts.iter().try_fold(bytes, |rest, part| consume(part, rest)),
        Expr::Alt(branches) => branches.iter().find_map(|branch| consume(branch, bytes)),
        other => panic!("{other:?} in a class"),
    }
}

#[test]
fn unicode_classes_spell_exactly_their_members() {
    for name in ["any", "l", "cn", "greek", "zl"] {
        let ranges = unicode::property(name).unwrap().into_ranges();
        let node = tree(&format!(r"\p{{{name}}}"), UTF8);
        for c in '\0'..=char::MAX {
            let next = ranges.get(ranges.partition_point(|range| range.1 < c.into()));
            let member = next.is_some_and(|range| range.0 <= c.into());
            let rest = consume(&node, c.encode_utf8(&mut [0; 4]).as_bytes()).map(<[u8]>::len);
            assert_eq!(rest, member.then_some(0), "{name} {c:?}");
        }
    }
    let any = tree("(?s).", UTF8);
    let overlong: [&[u8]; 3] = [b"\xc1\xbf", b"\xe0\x9f\xbf", b"\xf0\x8f\xbf\xbf"];
    let others: [&[u8]; 4] = [b"\x80", b"\xc2a", b"\xed\xa0\x80", b"\xf4\x90\x80\x80"];
    for bytes in overlong.iter().chain(&others) {
        assert_eq!(consume(&any, bytes), None, "{bytes:x?}");
    }
}

#[test]
fn unicode_classes_are_compact() {
    assert_eq!(build::size(&tree(".", UTF8)), 15);
    let letters = build::size(&tree(r"\pL", UTF8));
    assert!(letters < 700, "{letters}");
    assert_eq!(sketch(&tree("k", UTF8 | I)), r"([Kk]|<\xe2 \x84 \xaa>)");
    assert_eq!(sketch(&tree("é", UTF8 | I)), r"<\xc3 [\x89\xa9]>");
    assert_eq!(sketch(&tree("a€", UTF8 | I)), r"'a\xe2\x82\xac'i");
}

#[test]
fn the_literal_short_cut_agrees_with_the_parser() {
    let pieces = ["a", "K", "é", r"\xe9", r"\x4", r"\.", r"\n", r"\d", "\\", "]", "+", "{", " "];
    let mut taken = 0;
    for flags in [Flags::NONE, I, UTF8, UTF8 | I, Flags::UCP | I] {
        for text in pieces.iter().flat_map(|a| pieces.map(|b| format!("{a}{b}"))) {
            let mut out = b"kept".to_vec();
            if plain_literal(text.as_bytes(), flags, &mut out) {
                let literal =
                    Expr::Literal { bytes: out.split_off(4), caseless: flags.contains(I) };
                assert_eq!(tree(&text, flags), literal, "{text} {flags:?}");
                taken += 1;
            }
            assert_eq!(out, b"kept");
        }
    }
    assert!(taken > 200, "{taken}");
    assert!(!plain_literal(b"", Flags::NONE, &mut Vec::new()));
    assert!(!plain_literal(b"\xff", UTF8, &mut Vec::new()));
}

#[test]
fn moderate_nesting_fits_a_small_stack() {
    for (open, close) in [("(a|b", ")+"), ("(?(?=", ")b)"), ("(?<=", ")")] {
        let text = format!(r"(?m)(a){}^\1\pL{}", open.repeat(24), close.repeat(24));
        let thread = std::thread::Builder::new().stack_size(64 << 10);
        thread.spawn(move || drop(tree(&text, UTF8))).unwrap().join().unwrap();
    }
}

#[test]
fn every_character_has_one_category_and_one_script() {
    let count = |chars: chars::Chars| {
        let characters = chars.without(&chars::Chars::of(&[(0xd800, 0xdfff)]));
        characters.into_ranges().iter().map(|(first, last)| last - first + 1).sum::<u32>()
    };
    let set = |name| unicode::property(name).unwrap();
    let majors = ["c", "l", "m", "n", "p", "s", "z"];
    assert_eq!(majors.map(|name| count(set(name))).iter().sum::<u32>(), count(set("any")));
    assert_eq!(count(unicode::categories(&majors)), count(set("any")));
    assert_eq!(count(set("l").without(&set("alphabetic"))), 0);
    assert_eq!(count(set("emoji").without(&set("c").complement())), 0);
    assert_eq!(count(set("common").without(&set("unknown").complement())), 0);
}

#[test]
fn calls_are_written_out_with_private_groups() {
    assert_shapes(&[
        (r"(a)(?1)\g<1>(?-1)\g'+1'(b)", "'aaaabb'"),
        ("(?(DEFINE)(?<n>a|b))(?&n)(?P>n)+", "<('a'|'b') ('a'|'b'){1,}>"),
        ("(?i:(a))(?1)b(c)(?i)(?2)", "<'aa'i 'bcc'>"),
        (r"((a)\2)(?1)\2", "<#2='a' Exact[2] #3='a' Exact[3] Exact[2]>"),
        (r"((a)?\2)(?1)", "<#2='a'{0,1} Exact[2] #3='a'{0,1} Exact[3, 2]>"),
        ("(?|(a)|(b(?1)))", "('a'|'ba')"),
    ]);
}

#[test]
fn scanning_drops_the_start_of_the_match() {
    let ast = parse(br"a\Kb(?:c\K)+", Flags::NONE).unwrap();
    assert_eq!(sketch(&ast.root), "<'a' from 'b' <'c' from>{1,}>");
    assert_eq!(sketch(&ast.for_scanning().root), "<'ab' c{1,}>");
}
