//! Maps a large file into memory, since copying it out of the system's cache takes longer than
//! scanning it for one pattern.
//!
//! A log may be cut short while it is mapped, as when it is rotated. Unix then sends SIGBUS, and the
//! command ends with an error that names the file. Windows does not let a mapped file be cut.

use crate::input::Input;
use memmap2::Mmap;
use std::fs::File;

/// A smaller file is read in about the time that mapping it takes.
const SMALLEST: u64 = 1 << 20;

/// The file's bytes, or `None` if it is small, is no regular file, or cannot be mapped.
pub fn map(input: &Input) -> Option<Mmap> {
    input.size.as_ref().ok()?.filter(|&size| size >= SMALLEST)?;
    let file = File::open(&input.path).ok()?;
    #[cfg(unix)]
    on_bus_error::blame(&input.name());
    // SAFETY: nothing in this process writes the file. If another does, the search sees a mixture
    // of old and new lines, as it would by reading; it takes no offset or length from the bytes.
    unsafe { Mmap::map(&file) }.ok()
}

#[cfg(unix)]
mod on_bus_error {
    use std::ffi::c_int;
    use std::sync::Mutex;

    /// Made beforehand, because a signal's handler must not allocate.
    static MESSAGE: Mutex<String> = Mutex::new(String::new());

    pub fn blame(name: &str) {
        if let Ok(mut message) = MESSAGE.lock() {
            *message =
                format!("mfa: error: {name}: it was cut short or failed during the search\n");
        }
        let handler: extern "C" fn(c_int) = end_with_message;
        // SAFETY: the handler neither waits nor allocates, and does not return.
        unsafe { libc::signal(libc::SIGBUS, handler as libc::sighandler_t) };
    }

    extern "C" fn end_with_message(_: c_int) {
        // SAFETY: both calls are allowed in a handler, and the message lives through the first.
        unsafe {
            if let Ok(message) = MESSAGE.try_lock() {
                libc::write(libc::STDERR_FILENO, message.as_ptr().cast(), message.len());
            }
            libc::_exit(2)
        }
    }
}
