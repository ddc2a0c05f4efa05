//! Streams. A call that is refused reports no match, and leaves its stream open and as it was.

use crate::abi::*;
use crate::boundary::scratch::claim;
use crate::boundary::stream::{self, StreamRef};
use crate::boundary::{Failure, INVALID, Out, Result, answer, bytes, callback, copy_out};
use crate::boundary::{guard, image_for, input};
use crate::flavor::Length;
use libmfa::raw::{Held, StreamParts};
use libmfa::{AllocError, Mode, ScanError};
use std::ffi::{c_char, c_uint, c_void};
use std::ptr;

/// Reports the matches that the end of data makes, if there is a callback to hear them. A callback
/// that asks to stop has had its way, so that is no failure.
#[inline(always)]
unsafe fn finish(
    stream: StreamRef<'_>,
    scratch: *mut mfa_scratch_t,
    on_event: mfa_match_event_handler,
    context: *mut c_void,
) -> Result {
    if on_event.is_none() {
        return Ok(());
    }
    // SAFETY: passed on from the caller.
    let (mut scratch, on_match) = unsafe { (claim(scratch)?, callback(on_event, context)) };
    match stream.change(|parts| parts.finish(&mut scratch, on_match)) {
        Err(ScanError::Stopped) => Ok(()),
        outcome => Ok(outcome?),
    }
}

/// Gives the bytes that each stream of `db` takes. Only back-references and lookaround can add to
/// that, up to the database's budget.
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_stream_size"))]
pub unsafe extern "C" fn mfa_stream_size(
    db: *const mfa_database_t,
    size: *mut usize,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe { answer(size, stream::size(image_for(db, Mode::Stream)?)) })
}

/// Opens a stream on a database of MFA_MODE_STREAM, which must outlive it.
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_open_stream"))]
pub unsafe extern "C" fn mfa_open_stream(
    db: *const mfa_database_t,
    flags: c_uint,
    stream: *mut *mut mfa_stream_t,
) -> mfa_error_t {
    let _ = flags;
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe {
        let stream = Out::cleared(stream)?;
        stream.set(StreamRef::open(image_for(db, Mode::Stream)?)?.handle());
        Ok(())
    })
}

/// Scans the next chunk of a stream. Offsets count from the stream's start, and matches do not depend
/// on how the data is cut. Otherwise as mfa_scan().
///
/// Once a callback has stopped a stream, this gives MFA_SCAN_TERMINATED until the stream is reset.
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_scan_stream"))]
pub unsafe extern "C" fn mfa_scan_stream(
    stream: *mut mfa_stream_t,
    data: *const c_char,
    length: Length,
    flags: c_uint,
    scratch: *mut mfa_scratch_t,
    on_event: mfa_match_event_handler,
    context: *mut c_void,
) -> mfa_error_t {
    let _ = flags;
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe {
        let (data, mut scratch) = (input(data, length)?, claim(scratch)?);
        let (stream, on_match) = (StreamRef::from_handle(stream)?, callback(on_event, context));
        Ok(stream.change(|parts| parts.scan(data, &mut scratch, on_match))?)
    })
}

/// Reports the matches that the end of data makes, and frees the stream. If `on_event` is NULL,
/// `scratch` may be too, and the database may have been freed. On failure the stream is still open.
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_close_stream"))]
pub unsafe extern "C" fn mfa_close_stream(
    stream: *mut mfa_stream_t,
    scratch: *mut mfa_scratch_t,
    on_event: mfa_match_event_handler,
    context: *mut c_void,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe {
        if on_event.is_some() {
            finish(StreamRef::from_handle(stream)?, scratch, on_event, context)?;
        }
        stream::free(stream)
    })
}

/// Ends a stream as mfa_close_stream() does, and starts it again at offset 0.
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_reset_stream"))]
pub unsafe extern "C" fn mfa_reset_stream(
    stream: *mut mfa_stream_t,
    flags: c_uint,
    scratch: *mut mfa_scratch_t,
    on_event: mfa_match_event_handler,
    context: *mut c_void,
) -> mfa_error_t {
    let _ = flags;
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe {
        let stream = StreamRef::from_handle(stream)?;
        finish(stream, scratch, on_event, context).map(|()| stream.change(|parts| parts.reset()))
    })
}

/// Opens a new stream in the same state as `from`.
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_copy_stream"))]
pub unsafe extern "C" fn mfa_copy_stream(
    to: *mut *mut mfa_stream_t,
    from: *const mfa_stream_t,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe {
        let (to, from) = (Out::cleared(to)?, StreamRef::from_handle(from)?);
        let copy = StreamRef::open(from.image)?;
        if let Err(failure) = copy.copy_from(from) {
            return stream::free(copy.handle()).and(Err(failure));
        }
        to.set(copy.handle());
        Ok(())
    })
}

/// Ends `to` as mfa_close_stream() does, and puts it in the same state as `from`, which is another
/// stream of the same database.
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_reset_and_copy_stream"))]
pub unsafe extern "C" fn mfa_reset_and_copy_stream(
    to: *mut mfa_stream_t,
    from: *const mfa_stream_t,
    scratch: *mut mfa_scratch_t,
    on_event: mfa_match_event_handler,
    context: *mut c_void,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe {
        let (to, from) = (StreamRef::from_handle(to)?, StreamRef::from_handle(from)?);
        if to.handle() == from.handle() || !ptr::eq(to.image, from.image) {
            return Err(INVALID);
        }
        if on_event.is_some() {
            from.check_room_for_copy()?;
        }
        finish(to, scratch, on_event, context)?;
        to.copy_from(from)
    })
}

/// Saves a stream into `buf` and leaves it open. `*used_space` is set to the bytes needed; if
/// `buf_space` is less, the result is MFA_INSUFFICIENT_SPACE. Pass NULL and 0 to ask for the size.
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_compress_stream"))]
pub unsafe extern "C" fn mfa_compress_stream(
    stream: *const mfa_stream_t,
    buf: *mut c_char,
    buf_space: usize,
    used_space: *mut usize,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe {
        let saved = StreamRef::from_handle(stream)?.save()?;
        if buf.is_null() && buf_space > 0 {
            return Err(INVALID);
        }
        answer(used_space, saved.len())?;
        if buf_space < saved.len() {
            return Err(Failure(MFA_INSUFFICIENT_SPACE));
        }
        copy_out(&saved[..], buf)
    })
}

/// Opens a stream in the state that mfa_compress_stream() saved, in this process or another.
/// `buf_size` is the `*used_space` of that call, or more. Bytes that are damaged, or were saved under
/// another database, give MFA_INVALID.
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_expand_stream"))]
pub unsafe extern "C" fn mfa_expand_stream(
    db: *const mfa_database_t,
    stream: *mut *mut mfa_stream_t,
    buf: *const c_char,
    buf_size: usize,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe {
        let (out, saved) = (Out::cleared(stream)?, bytes(buf, buf_size)?);
        let stream = StreamRef::open(image_for(db, Mode::Stream)?)?;
        if let Err(error) = stream.change(|parts| parts.restore(saved)) {
            return stream::free(stream.handle()).and(Err(error.into()));
        }
        out.set(stream.handle());
        Ok(())
    })
}

/// Ends a stream as mfa_close_stream() does, and puts it in a saved state as mfa_expand_stream()
/// does. If the bytes are refused, the stream is as it was.
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_reset_and_expand_stream"))]
pub unsafe extern "C" fn mfa_reset_and_expand_stream(
    stream: *mut mfa_stream_t,
    buf: *const c_char,
    buf_size: usize,
    scratch: *mut mfa_scratch_t,
    on_event: mfa_match_event_handler,
    context: *mut c_void,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe {
        let (stream, saved) = (StreamRef::from_handle(stream)?, bytes(buf, buf_size)?);
        // It is loaded apart, so that the stream is not ended for bytes that will be refused.
        let (mut state, mut held) = (Vec::new(), Held::default());
        state.try_reserve_exact(stream.image.state_size()).map_err(AllocError::from)?;
        state.resize(stream.image.state_size(), 0);
        StreamParts { image: stream.image, state: &mut state, held: &mut held }.restore(saved)?;
        finish(stream, scratch, on_event, context)?;
        stream.change(|parts| {
            parts.state.copy_from_slice(&state);
            *parts.held = held;
        });
        Ok(())
    })
}
