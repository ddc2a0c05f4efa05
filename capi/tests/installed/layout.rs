//! `make install` puts each file where the manual says, and nothing that could shadow Hyperscan.

use crate::site::{Library, Site, make, output, test_source};
use std::fs;
use std::path::Path;
use std::process::Command;

fn files(folder: &Path) -> Vec<String> {
    let found = output(Command::new("find").args([".", "!", "-type", "d"]).current_dir(folder));
    let mut files: Vec<_> = found.lines().map(|line| line[2..].to_owned()).collect();
    files.sort();
    files
}

#[test]
fn a_staged_install_has_these_files_and_uninstalls() {
    let stage = tempfile::tempdir().unwrap();
    let destdir = format!("DESTDIR={}/with space", stage.path().display());
    make(&["install", "PREFIX=/opt/mfa", &destdir]);

    let prefix = stage.path().join("with space/opt/mfa");
    let expected = [
        "bin/mfa",
        "include/libmfa-hs/hs/hs.h",
        "include/libmfa-hs/hs/hs_common.h",
        "include/libmfa-hs/hs/hs_compile.h",
        "include/libmfa-hs/hs/hs_runtime.h",
        "include/mfa.h",
        "lib/libmfa-hs/libhs.a",
        "lib/libmfa-hs/libhs.so",
        "lib/libmfa-hs/libhs.so.5",
        "lib/libmfa-hs/libhs_runtime.a",
        "lib/libmfa-hs/libhs_runtime.so",
        "lib/libmfa-hs/libhs_runtime.so.5",
        "lib/libmfa-hs/pkgconfig/libhs.pc",
        "lib/libmfa.a",
        "lib/libmfa.so",
        "lib/libmfa.so.0",
        &format!("lib/libmfa.so.{}", libmfa::VERSION),
        "lib/pkgconfig/mfa.pc",
    ];
    assert_eq!(files(&prefix), expected);
    let pc = fs::read_to_string(prefix.join("lib/pkgconfig/mfa.pc")).unwrap();
    assert!(pc.contains("libdir=/opt/mfa/lib\n"));
    assert!(pc.contains(&format!("Version: {}\n", libmfa::VERSION)));
    assert!(
        output(Command::new(prefix.join("bin/mfa")).arg("--version")).contains(libmfa::VERSION)
    );

    make(&["uninstall", "PREFIX=/opt/mfa", &destdir]);
    assert_eq!(files(stage.path()), [""; 0]);
}

#[test]
fn cpp_programs_build_on_each_library() {
    let site = Site::install();
    let programs = [Library::Shared, Library::Static, Library::StandIn]
        .map(|library| site.build(&test_source("consumer.cpp"), library, &[]));
    assert_eq!(output(&mut site.command(&programs[0])), "4 7 ");

    // Neither of the other two needs libmfa.so.
    fs::remove_file(site.path("lib/libmfa.so.0")).unwrap();
    for program in &programs[1..] {
        assert_eq!(output(&mut site.command(program)), "4 7 ");
    }
}

#[test]
fn the_stand_in_links_statically_and_as_the_runtime_library() {
    let site = Site::install();
    let (source, folder) = (test_source("matching.c"), site.path("lib/libmfa-hs"));
    output(&mut site.command(&site.build(&source, Library::StandIn, &["-static"])));

    // That build has left the source there, with Hyperscan's names.
    for linking in [&["-static", "-lhs_runtime"][..], &["-lhs_runtime"]] {
        let mut cc = site.command(Path::new("cc"));
        cc.args(["-DSTAND_IN", "-Iinclude/libmfa-hs/hs", "matching.c", "-o", "runtime", "-L"]);
        output(cc.arg(&folder).args(linking).args(["-lpthread", "-ldl", "-lm"]));
        output(site.command(&site.path("runtime")).env("LD_LIBRARY_PATH", &folder));
    }
}
