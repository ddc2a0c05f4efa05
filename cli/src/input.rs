//! The files behind the paths on a command line, in an order that does not depend on the file
//! system. A path that cannot be read stays in the list, so that its error comes in its turn.

use crate::capture::is_capture;
use crate::terminal::reason;
use crate::text;
use indicatif::ProgressBar;
use same_file::Handle;
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};
use walkdir::WalkDir;

const CHUNK: usize = 64 << 10;

pub struct Input {
    pub path: PathBuf,
    /// The size of a regular file, or why the path cannot be listed.
    pub size: Result<Option<u64>, String>,
}

pub struct Opened {
    pub reader: Box<dyn Read + Send>,
    pub is_capture: bool,
    /// The compression of a file whose name says that it is a capture.
    pub packed_capture: Option<&'static str>,
}

/// `-` is standard input. In folders only regular files count, and links only if `follow_links`.
pub fn list(paths: &[PathBuf], follow_links: bool) -> Vec<Input> {
    let mut inputs = Vec::new();
    for path in paths {
        if is_stdin(path) || !path.is_dir() {
            let metadata = path.metadata().ok().filter(|data| data.is_file() && !is_stdin(path));
            inputs.push(Input { path: path.clone(), size: Ok(metadata.map(|data| data.len())) });
            continue;
        }
        for entry in WalkDir::new(path).follow_links(follow_links).sort_by_file_name() {
            match entry {
                Ok(entry) if entry.file_type().is_file() => {
                    let size = Ok(entry.metadata().ok().map(|data| data.len()));
                    inputs.push(Input { path: entry.into_path(), size });
                }
                Ok(_) => {}
                Err(error) => {
                    let cause = error.io_error().map_or("links form a loop".to_owned(), reason);
                    let path = error.path().unwrap_or(path).to_owned();
                    inputs.push(Input { path, size: Err(cause) });
                }
            }
        }
    }
    inputs
}

pub fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

impl Input {
    /// The name for JSON.
    pub fn raw_name(&self) -> String {
        if is_stdin(&self.path) {
            "(standard input)".to_owned()
        } else {
            text::unicode(self.path.as_os_str().as_encoded_bytes())
        }
    }

    /// The name for people.
    pub fn name(&self) -> String {
        text::printable(self.raw_name())
    }

    /// Opens the input and tells what it is. Reading it moves `progress` on.
    pub fn open(&self, progress: &ProgressBar) -> io::Result<Opened> {
        let size = self.size.clone().map_err(io::Error::other)?;
        let mut reader: Box<dyn Read + Send> = if is_stdin(&self.path) {
            Box::new(io::stdin())
        } else {
            let file = File::open(&self.path)?;
            // Scanning the results as they are written might never end.
            if size.is_some() && is_stdout(&file) {
                return Err(io::Error::other("this input is also the output"));
            }
            Box::new(file)
        };
        let mut start = Vec::new();
        reader.by_ref().take(12).read_to_end(&mut start)?;
        Ok(Opened {
            is_capture: is_capture(&start),
            packed_capture: text::packing(&start).filter(|_| self.raw_name().contains(".pcap")),
            reader: Box::new(progress.wrap_read(io::Cursor::new(start).chain(reader))),
        })
    }
}

fn is_stdout(file: &File) -> bool {
    let same = || io::Result::Ok(Handle::from_file(file.try_clone()?)? == Handle::stdout()?);
    same().unwrap_or(false)
}

/// Hands `take` all that `reader` gives, a bounded piece at a time.
pub fn each_chunk(mut reader: impl Read, mut take: impl FnMut(&[u8])) -> io::Result<()> {
    let mut buffer = vec![0; CHUNK];
    loop {
        match reader.read(&mut buffer) {
            Ok(0) => return Ok(()),
            Ok(count) => take(&buffer[..count]),
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
}
