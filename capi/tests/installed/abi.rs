//! Headers and libraries hold exactly the ABI that `c/abi.c` freezes.

use crate::site::{Library, Site, output, root, test_source, with_hyperscan_names};
use std::collections::BTreeSet;
use std::fs;
use std::process::Command;

/// The identifiers in `text` that stand between `before` and `after`.
fn names(text: &str, before: &str, after: &str) -> BTreeSet<String> {
    let rests = text.split(before).skip(1);
    let splits = rests.map(|rest| {
        rest.split_at(rest.find(|c: char| c != '_' && !c.is_alphanumeric()).unwrap_or(rest.len()))
    });
    splits.filter(|(_, rest)| rest.starts_with(after)).map(|(name, _)| name.to_owned()).collect()
}

fn is_frozen(library: Library, file: &str, prefix: &str, frozen: &str, soname: &str) {
    let site = Site::install();
    site.build(&test_source("abi.c"), library, &["-std=c11"]);

    let symbols = output(Command::new("nm").args(["-D", "--defined-only"]).arg(site.path(file)));
    let exported: BTreeSet<_> =
        symbols.lines().map(|l| l.rsplit(' ').next().unwrap().to_owned()).collect();
    let declared =
        names(frozen, prefix, "(").iter().map(|name| format!("{prefix}{name}")).collect();
    assert_eq!(exported, declared);

    let dynamic = output(Command::new("readelf").arg("-d").arg(site.path(file)));
    assert!(dynamic.lines().any(|line| line.contains("SONAME") && line.contains(soname)));
}

fn frozen() -> String {
    fs::read_to_string(test_source("abi.c")).unwrap()
}

#[test]
fn libmfa_is_unchanged() {
    is_frozen(Library::Shared, "lib/libmfa.so", "mfa_", &frozen(), "[libmfa.so.0]");
}

#[test]
fn the_stand_in_is_unchanged() {
    let shared = with_hyperscan_names(frozen().split("#ifndef STAND_IN").next().unwrap());
    is_frozen(Library::StandIn, "lib/libmfa-hs/libhs.so", "hs_", &shared, "[libhs.so.5]");
}

#[test]
fn every_constant_is_frozen() {
    let header = fs::read_to_string(root().join("include/mfa.h")).unwrap();
    assert_eq!(names(&header, "#define MFA_", " "), names(&frozen(), "CONSTANT(MFA_", ","));
}
