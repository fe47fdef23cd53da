//! From the caller's pointers to checked Rust values, and back. `name` is the argument's, in C.

use std::ffi::{CStr, c_char};
use std::path::PathBuf;
use std::ptr::NonNull;
use std::str::FromStr;

use gdml::Lattice;

use crate::status::Failure;

/// A pointer that must be given.
pub(crate) fn required<T>(pointer: *const T, name: &str) -> Result<NonNull<T>, Failure> {
    NonNull::new(pointer.cast_mut()).ok_or_else(|| Failure::argument(format!("{name} is null")))
}

/// # Safety
/// `pointer` is null or valid for `'a`.
pub(crate) unsafe fn borrowed<'a, T>(pointer: *const T, name: &str) -> Result<&'a T, Failure> {
    // SAFETY: it is not null, and so valid.
    Ok(unsafe { required(pointer, name)?.as_ref() })
}

/// An array of this `shape`.
///
/// # Safety
/// `pointer` is null, or valid for so many values and for `'a`.
pub(crate) unsafe fn array<'a, T>(
    pointer: *const T,
    shape: &[usize],
    name: &str,
) -> Result<&'a [T], Failure> {
    // A negative count arrives as a huge one.
    let len = shape.iter().try_fold(1, |len, &count| count.checked_mul(len));
    let len = len.filter(|&len| len <= isize::MAX as usize / size_of::<T>());
    match len.ok_or_else(|| Failure::argument(format!("{name} cannot have the shape {shape:?}")))? {
        0 => Ok(&[]),
        // SAFETY: it is not null, and so valid for `len` values.
        len => Ok(unsafe { std::slice::from_raw_parts(required(pointer, name)?.as_ptr(), len) }),
    }
}

/// Integers that must each be `what`.
///
/// # Safety
/// As for [`array()`].
pub(crate) unsafe fn integers<T: TryFrom<i32>>(
    pointer: *const i32,
    len: usize,
    name: &str,
    what: &str,
) -> Result<Vec<T>, Failure> {
    let convert = |(index, &value): (usize, &i32)| {
        let fault =
            |_| Failure::argument(format!("{name}[{index}] is {value}, which is no {what}"));
        T::try_from(value).map_err(fault)
    };
    // SAFETY: our caller's promise.
    unsafe { array(pointer, &[len], name) }?.iter().enumerate().map(convert).collect()
}

/// The cell with these three vectors, if any.
///
/// # Safety
/// `vectors` is null or points to nine values.
pub(crate) unsafe fn lattice(vectors: *const f64) -> Result<Option<Lattice>, Failure> {
    // SAFETY: nested arrays have no padding.
    let vectors = unsafe { vectors.cast::<[[f64; 3]; 3]>().as_ref() };
    vectors.map(|&vectors| Lattice::from_vectors(vectors).map_err(Failure::geometry)).transpose()
}

/// # Safety
/// `start` is null or a C string that lasts for `'a`.
pub(crate) unsafe fn text<'a>(start: *const c_char, name: &str) -> Result<&'a CStr, Failure> {
    // SAFETY: it is not null, and so a C string.
    Ok(unsafe { CStr::from_ptr(required(start, name)?.as_ptr()) })
}

/// # Safety
/// As for [`text`].
pub(crate) unsafe fn unit<U>(start: *const c_char, name: &str) -> Result<U, Failure>
where
    U: FromStr<Err = gdml::io::Error>,
{
    // SAFETY: our caller's promise.
    let spelling = unsafe { text(start, name) }?.to_string_lossy();
    spelling.parse().map_err(|error| Failure::argument(format!("{name}: {error}")))
}

/// # Safety
/// As for [`text`].
pub(crate) unsafe fn file(start: *const c_char, name: &str) -> Result<PathBuf, Failure> {
    // SAFETY: our caller's promise.
    let text = unsafe { text(start, name) }?;
    #[cfg(unix)]
    let path = Ok(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(text.to_bytes()));
    #[cfg(not(unix))]
    let path = text.to_str().map_err(|_| Failure::argument(format!("{name} is not in UTF-8")));
    path.map(PathBuf::from)
}

/// Copies results into the caller's buffer, unless that is null.
///
/// # Safety
/// `buffer` is null or has room for the `values`.
pub(crate) unsafe fn deliver<T: Copy>(values: &[T], buffer: *mut T) {
    if !buffer.is_null() {
        // SAFETY: it has room, and `values` is memory of our own.
        unsafe { buffer.copy_from_nonoverlapping(values.as_ptr(), values.len()) }
    }
}

/// Makes a value, and gives the caller a handle to it.
///
/// # Safety
/// `handle` is null or can be written.
pub(crate) unsafe fn hand_over<T>(
    handle: *mut *mut T,
    name: &str,
    make: impl FnOnce() -> Result<T, Failure>,
) -> Result<(), Failure> {
    let (handle, value) = (required(handle, name)?, make()?);
    // SAFETY: it is not null, and so can be written.
    unsafe { handle.write(Box::into_raw(Box::new(value))) };
    Ok(())
}

/// # Safety
/// `handle` is null, or is from [`hand_over`] and never used again.
pub(crate) unsafe fn take_back<T>(handle: *mut T) {
    if !handle.is_null() {
        // SAFETY: it is a box of ours, which nobody else holds.
        drop(unsafe { Box::from_raw(handle) });
    }
}
