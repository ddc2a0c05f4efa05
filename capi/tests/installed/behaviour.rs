//! The C test programs pass on libmfa and on the stand-in, natively and under valgrind.

use crate::site::{Library, Site, output, root, test_source};
use std::fs::{self, File};

fn passes(name: &str, libraries: &[Library]) {
    let site = Site::install();
    for &library in libraries {
        let program = site.build(&test_source(name), library, &[]);
        output(&mut site.command(&program));
        output(&mut site.valgrind(&program));
    }
}

const BOTH: &[Library] = &[Library::Shared, Library::StandIn];

#[test]
fn every_call_gives_the_right_matches() {
    passes("matching.c", BOTH);
}

#[test]
fn misuse_gets_its_error_code() {
    passes("misuse.c", BOTH);
}

#[test]
fn allocator_hooks_are_used_and_may_fail() {
    passes("allocators.c", BOTH);
}

#[test]
fn many_threads_agree_with_one() {
    passes("threads.c", BOTH);
}

#[test]
fn saved_bytes_load_unless_changed() {
    passes("saved.c", BOTH);
}

#[test]
fn options_profiles_budgets_and_match_lists_work() {
    passes("extensions.c", &[Library::Shared]);
}

#[test]
fn the_stand_in_takes_and_refuses_what_hyperscan_does() {
    passes("stand_in.c", &[Library::StandIn]);
}

/// Not under valgrind, which needs address space of its own.
#[test]
#[cfg(target_os = "linux")]
fn the_library_survives_a_lack_of_memory_and_a_fork_and_starts_no_thread() {
    let site = Site::install();
    for &library in BOTH {
        let build = |extra| site.command(&site.build(&test_source("guest.c"), library, extra));
        output(&mut build(&["-DNO_THREADS"]));
        output(build(&[]).arg("fork"));
    }
}

#[test]
fn the_simd_level_follows_the_environment() {
    let site = Site::install();
    let program = site.build(&test_source("extensions.c"), Library::Shared, &[]);
    for level in libmfa::Simd::available() {
        assert_eq!(output(site.command(&program).env("MFA_SIMD", level.name())), level.name());
    }
}

#[test]
fn a_stream_resumes_in_another_process() {
    let site = Site::install();
    let [own, stand_in] =
        [Library::Shared, Library::StandIn].map(|on| site.build(&test_source("resume.c"), on, &[]));
    let finish = |program, text| {
        output(site.command(program).env("MFA_SIMD", "portable").args(["finish", text]))
    };

    assert_eq!(output(site.command(&own).args(["start", "ab.*c.{3}d", "-abc123d c1"])), "0:1-8 ");
    assert_eq!(finish(&own, "23d"), "0:1-14 ");
    assert_eq!(finish(&stand_in, "23d"), "0:1-14 ");

    assert_eq!(output(site.valgrind(&own).args(["start", r"<(\w+)>.*</\1>", " <tag></t"])), "");
    assert_eq!(output(site.valgrind(&own).args(["finish", "ag>"])), "0:1-12 ");
    assert_eq!(finish(&own, "op>"), "");
    assert_eq!(finish(&stand_in, "ag>"), "error -6");
}

#[test]
fn the_example_prints_what_the_manual_says() {
    let site = Site::install();
    fs::write(site.path("input"), "user=root; su root\n").unwrap();
    let expected = "pattern 1 ends at 9\npattern 0 ends at 18\npattern 1 ends at 18\n";
    let sorted = |text: &str| {
        let mut lines: Vec<_> = text.lines().map(str::to_owned).collect();
        lines.sort();
        lines
    };
    for library in [Library::Shared, Library::Static] {
        let mut run = site.command(&site.build(&root().join("examples/stream.c"), library, &[]));
        run.args([r"user=(\w+);.*su \1", "r..t"]).stdin(File::open(site.path("input")).unwrap());
        assert_eq!(sorted(&output(&mut run)), sorted(expected));
    }
    assert!(fs::read_to_string(root().join("docs/c-api.md")).unwrap().contains(expected));
}

#[test]
fn finding_gives_spans_and_groups() {
    passes("find.c", &[Library::Shared]);
}

#[test]
fn the_readmes_program_finds_its_match() {
    let readme = fs::read_to_string(root().join("README.md")).unwrap();
    let source = readme.split_once("```c\n").unwrap().1.split_once("```").unwrap().0;
    let site = Site::install();
    fs::write(site.path("readme.c"), source).unwrap();
    let program = site.build(&site.path("readme.c"), Library::Shared, &["-Wno-unused-parameter"]);
    assert_eq!(output(&mut site.command(&program)), "a match ends at 18\n");
}

#[test]
fn the_example_redacts_a_log() {
    let site = Site::install();
    let log = "bo@example.org from 10.0.0.12: Token=\"a b\" ok\npaid 4000-1234-5678-9010\nv1.2.3";
    fs::write(site.path("log"), log).unwrap();
    let program = site.build(&root().join("examples/redact.c"), Library::Shared, &[]);
    let redacted = output(site.valgrind(&program).stdin(File::open(site.path("log")).unwrap()));
    let wanted = "<user>@example.org from <address>: Token=<password> ok\npaid <card>9010\nv1.2.3";
    assert_eq!(redacted, wanted);
}
