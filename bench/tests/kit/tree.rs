//! The kit reads rules as libmfa does.

use crate::{matches, read};
use fastrand::Rng;
use libmfa::{Compiler, Mode};
use mfa_bench::race::{Mfa, Peer, race};
use mfa_bench::rules::{self, Tree, numbered};
use mfa_bench::traffic::Corpus;

fn tree(expression: &str) -> Tree {
    rules::tree(&numbered([expression])[0]).unwrap().unwrap()
}

#[test]
fn spellings_of_one_structure_give_one_tree() {
    for (plain, spelled) in [
        ("AB", r"\x41\x{42}"),
        ("AB", r"\101\o{102}"),
        (r"\x01\n8", r"\cA\0128"),
        (r"a\.\*+", r"\Qa.*\E+"),
        (r"\\\|", r"\Q\|"),
        ("ab+ c", "(?x) a b (?#why) + # note\n\\ c"),
        ("[ab]", "(?xx)[a b]"),
        ("[aA]b", "(?i:a)b"),
        ("(?:a[bB]|[cC])d", "(a(?i)b|c)d"),
        (r"[\]a-c\[]x", r"[]a-c[]x"),
        (r"[0-9\]]x", r"[[:digit:]\Q]\E]x"),
        (r"a\{,2\}", "a{,2}"),
        ("a{0,1}b{1,}", "a??b+?"),
        (r"[^\n]{2}", r"\N{2}"),
        ("ab", r"(?<first>a)\K(?|(b))"),
        (r"(a)(b)\2\1\1", r"(?'n'a)(b)\g-1\k<n>(?P=n)"),
        (r"(?|(a)|(b))(c)\2", r"(?|(a)|(b))(c)\g{-1}"),
        ("(?>ab)c", "(?(DEFINE)(?<pair>ab))(?&pair)c"),
        ("(?>a+)(?>b|)", "a++(?(?=x)b)"),
        ("(?=x)a(?>b)", "(*pla:[)])a(*atomic:b)"),
        (r"(?:\xc3\xa9)+", "(*UTF)é+"),
        (r"[Kk]|\xe2\x84\xaa", "(*UTF)(?i)k"),
    ] {
        assert_eq!(tree(plain), tree(spelled), "{spelled}");
    }
    assert_ne!(tree("ab+"), tree("(?:ab)+"));
}

#[test]
fn examples_match_their_rules_and_the_regex_crate_agrees() {
    let rules = read(concat!(
        "1:/^[[:alpha:]]\\d{2,3}\\h(?:x|yz)*$/i\n2:/^\\p{Greek}+[^a]\\x{20ac}$/8\n",
        "3:/^\\w\\xe9$/Wi\n4:/^(?x) a+ [ ]b $/m\n5:/^(?<q>['\"])\\w+\\k<q>$/\n",
    ));
    let rng = &mut Rng::with_seed(1);
    let mut all = Vec::new();
    for rule in rules.chunks(1) {
        let root = rules::tree(&rule[0]).unwrap().unwrap();
        let examples: Vec<_> = (0..50).map(|_| rules::example(&root, rng)).collect();
        assert_eq!(matches(rule, &Corpus::of(&examples)), 50, "rule {}", rule[0].id);
        all.extend(examples.iter().flat_map(|text| [text.clone(), text[1..].to_vec()]));
    }
    let peer = Peer::RegexSet.compile(&rules, Mode::Block).unwrap();
    assert_eq!(peer.engine.left_out(), [5].into());
    let ours = Mfa::compile(&Compiler::new(Mode::Block), &rules).unwrap();
    race(&[ours, peer], &Corpus::of(all), 0.0).unwrap();
}
