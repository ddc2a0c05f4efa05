//! Downloads Debian's packages and unpacks them in a folder. It needs no root, and installs nothing.

use crate::command;
use anyhow::{Context, Result, ensure};
use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use walkdir::WalkDir;

/// A folder that has a folder for each package, as `dpkg-deb --raw-extract` leaves it.
pub struct Packages(PathBuf);

/// One unpacked package.
pub struct Package(PathBuf);

impl Packages {
    pub fn new(folder: &Path) -> Result<Self> {
        fs::create_dir_all(folder).with_context(|| format!("cannot create {folder:?}"))?;
        Ok(Self(folder.canonicalize()?))
    }

    /// Downloads the package unless it is there already.
    pub fn get(&self, name: &str) -> Result<Package> {
        let unpacked = self.0.join(name);
        if !unpacked.exists() {
            self.fetch(name, &unpacked).with_context(|| {
                format!("cannot fetch {name}; without apt, unpack its .deb as {unpacked:?}")
            })?;
        }
        Ok(Package(unpacked))
    }

    /// Hyperscan's library. Debian has it for x86 alone, and its fork Vectorscan for other CPUs.
    pub fn hyperscan(&self) -> Result<PathBuf> {
        let name = if cfg!(target_arch = "x86_64") { "libhyperscan5" } else { "libvectorscan5" };
        let libraries = self.get(name)?.files("usr/lib", "libhs.so.5")?;
        libraries.into_iter().next().with_context(|| format!("{name} has no libhs.so.5"))
    }

    fn fetch(&self, name: &str, unpacked: &Path) -> Result<()> {
        eprintln!("fetching {name}");
        // The system's lists of packages may be absent or stale, and only root can update them.
        let lists = self.0.join("apt-lists");
        let apt = |folder: &Path| {
            let mut apt = Command::new("apt-get");
            apt.current_dir(folder).arg("-qq");
            for (option, path) in [("Dir::State::Lists=", &*lists), ("Dir::Cache=", folder)] {
                apt.arg("-o").arg([option.as_ref(), path.as_os_str()].join(OsStr::new("")));
            }
            apt
        };
        // The package gets its name once it is whole, so an interrupted run leaves no half of one.
        let staging = tempfile::tempdir_in(&self.0)?;
        if !lists.exists() || run(apt(staging.path()).args(["download", name])).is_err() {
            fs::create_dir_all(lists.join("partial"))?;
            run(apt(staging.path()).arg("update"))?;
            run(apt(staging.path()).args(["download", name]))?;
        }
        let archives = Package(staging.path().to_owned()).files("", ".deb")?;
        let archive = archives.first().context("apt-get left no .deb file")?;
        let contents = staging.path().join("contents");
        run(Command::new("dpkg-deb").arg("--raw-extract").arg(archive).arg(&contents))?;
        Ok(fs::rename(contents, unpacked)?)
    }
}

impl Package {
    pub fn version(&self) -> Result<String> {
        let path = self.0.join("DEBIAN/control");
        let control = command::read(&path)?;
        let mut lines = control.split(|&byte| byte == b'\n');
        let version = lines.find_map(|line| line.strip_prefix(b"Version: "));
        Ok(version
            .with_context(|| format!("{path:?} gives no version"))?
            .escape_ascii()
            .to_string())
    }

    /// The files under `folder` whose names end in `suffix`, one after another in order of name.
    pub fn read(&self, folder: &str, suffix: &str) -> Result<Vec<u8>> {
        // A link repeats another file, or leads out of the package.
        let files = self.files(folder, suffix)?.into_iter().filter(|path| !path.is_symlink());
        Ok(files.map(|path| command::read(&path)).collect::<Result<Vec<_>>>()?.join(&b'\n'))
    }

    fn files(&self, folder: &str, suffix: &str) -> Result<Vec<PathBuf>> {
        let mut paths = Vec::new();
        for entry in WalkDir::new(self.0.join(folder)).sort_by_file_name() {
            let entry = entry?;
            if !entry.file_type().is_dir() && entry.file_name().to_string_lossy().ends_with(suffix)
            {
                paths.push(entry.into_path());
            }
        }
        Ok(paths)
    }
}

fn run(command: &mut Command) -> Result<()> {
    let program = command.get_program().to_owned();
    let output = command.output().with_context(|| format!("cannot run {program:?}"))?;
    let errors = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{program:?} failed: {}", errors.trim_end());
    Ok(())
}
