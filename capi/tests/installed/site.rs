//! A temporary installation, and C programs built on it the way a user would: through pkg-config.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use tempfile::TempDir;

/// Which library a program is built on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Library {
    Shared,
    Static,
    /// The source is ported to Hyperscan's names first.
    StandIn,
}

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

pub fn test_source(name: &str) -> PathBuf {
    root().join("capi/tests/c").join(name)
}

/// The standard output of a command that must succeed.
pub fn output(command: &mut Command) -> String {
    let result = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    let errors = String::from_utf8_lossy(&result.stderr);
    assert!(result.status.success(), "{command:?}: {}\n{errors}", result.status);
    String::from_utf8(result.stdout).unwrap()
}

/// Runs make on a build of the tests' own profile.
pub fn make(arguments: &[&str]) {
    let target = Path::new(env!("CARGO_TARGET_TMPDIR")).parent().unwrap();
    let profile = if cfg!(debug_assertions) { "dev" } else { "release" };
    let mut make = Command::new("make");
    make.current_dir(root()).env("PROFILE", profile).env("CARGO_TARGET_DIR", target);
    output(make.args(arguments));
}

pub fn with_hyperscan_names(source: &str) -> String {
    source.replace("mfa_", "hs_").replace("MFA_", "HS_").replace("<mfa.h>", "<hs.h>")
}

pub struct Site(TempDir);

impl Site {
    pub fn install() -> Self {
        let site = Self(TempDir::new().unwrap());
        make(&["install", &format!("PREFIX={}", site.0.path().display())]);
        site
    }

    pub fn path(&self, inside: &str) -> PathBuf {
        self.0.path().join(inside)
    }

    /// Builds a C99 or C++11 program, with warnings as errors. `extra` may override that.
    pub fn build(&self, source: &Path, library: Library, extra: &[&str]) -> PathBuf {
        let (pc_folder, pc_arguments, own): (_, &[_], &[_]) = match library {
            Library::Shared => ("lib/pkgconfig", &["mfa"], &[]),
            Library::Static => ("lib/pkgconfig", &["--static", "mfa"], &["-static"]),
            Library::StandIn => ("lib/libmfa-hs/pkgconfig", &["libhs"], &["-DSTAND_IN"]),
        };
        let mut pkg_config = Command::new("pkg-config");
        pkg_config.env("PKG_CONFIG_PATH", self.path(pc_folder)).args(["--cflags", "--libs"]);
        let flags = output(pkg_config.args(pc_arguments));

        let copy = |from: &Path| {
            let text = fs::read_to_string(from).unwrap();
            let text = if library == Library::StandIn { with_hyperscan_names(&text) } else { text };
            let to = self.0.path().join(from.file_name().unwrap());
            fs::write(&to, text).unwrap();
            to
        };
        copy(&test_source("check.h"));
        copy(&test_source("mapping.h"));
        let source = copy(source);
        let is_c = source.extension().unwrap() == "c";
        let program = source.with_extension(format!("{library:?}"));
        let mut cc = Command::new(if is_c { "cc" } else { "c++" });
        cc.arg(if is_c { "-std=c99" } else { "-std=c++11" });
        cc.args(["-g", "-pedantic", "-Wall", "-Wextra", "-Werror", "-pthread"])
            .args(own)
            .args(extra);
        output(cc.arg(&source).arg("-o").arg(&program).args(flags.split_whitespace()));
        program
    }

    /// Runs in the site's folder, and finds libmfa there and nowhere else.
    pub fn command(&self, program: &Path) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).env("LD_LIBRARY_PATH", self.path("lib"));
        command
    }

    /// The same under valgrind, which fails on a bad access or a leak.
    pub fn valgrind(&self, program: &Path) -> Command {
        let mut command = self.command(Path::new("valgrind"));
        command.args([
            "--quiet",
            "--error-exitcode=99",
            "--leak-check=full",
            "--read-inline-info=no",
        ]);
        command.arg(program);
        command
    }
}
