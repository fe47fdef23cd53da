//! How errors and panics reach the caller: a status, and a text for each thread.

use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::arguments::text;

/// How a call ended. Later versions may add kinds of failure.
#[repr(C)]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[must_use]
pub enum Status {
    /// It succeeded.
    GdmlOk = 0,
    /// A pointer is null, a count is wrong, or a unit or an element is unknown.
    GdmlBadArgument = 1,
    /// A model cannot be read, or does not suit the atoms or the options.
    GdmlBadModel = 2,
    /// The positions or the cell cannot be evaluated, as when two atoms coincide.
    GdmlBadGeometry = 3,
    /// The system refused a thread, or gdml has a bug.
    GdmlInternalError = 4,
}

pub(crate) struct Failure {
    status: Status,
    message: String,
}

impl Failure {
    pub(crate) fn argument(cause: impl Display) -> Self {
        Self { status: Status::GdmlBadArgument, message: cause.to_string() }
    }

    pub(crate) fn geometry(cause: impl Display) -> Self {
        Self { status: Status::GdmlBadGeometry, message: cause.to_string() }
    }
}

impl From<gdml::Error> for Failure {
    fn from(error: gdml::Error) -> Self {
        let status = match error {
            gdml::Error::Threads(_) => Status::GdmlInternalError,
            _ => Status::GdmlBadModel,
        };
        Self { status, message: error.to_string() }
    }
}

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

/// Why the calling thread's last failed call failed, in UTF-8, or "" if none has.
///
/// The text is the library's, and lasts until that thread's next failure or its end.
#[unsafe(no_mangle)]
pub extern "C" fn gdml_last_error() -> *const c_char {
    LAST_ERROR.try_with(|last| last.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

/// For bindings to other languages that check arguments of their own: makes `message` the thread's
/// last error, and returns `GDML_BAD_ARGUMENT`.
///
/// # Safety
/// `message` ends in a zero byte.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn gdml_refuse(message: *const c_char) -> Status {
    // SAFETY: it is null, which is refused, or a C string.
    guard(|| Err(Failure::argument(unsafe { text(message, "message") }?.to_string_lossy())))
}

/// Runs the body of an exported function. Neither an error nor a panic gets past it.
pub(crate) fn guard(body: impl FnOnce() -> Result<(), Failure>) -> Status {
    let failure = match catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(())) => return Status::GdmlOk,
        Ok(Err(failure)) => failure,
        Err(panic) => {
            let cause = panic.downcast_ref::<String>().map(String::as_str);
            let cause = cause.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic");
            Failure {
                status: Status::GdmlInternalError,
                message: format!("a bug in gdml: {cause}"),
            }
        }
    };
    // A thread that is ending has nowhere to keep the text.
    let _ = LAST_ERROR.try_with(|last| last.replace(c_string(&failure.message)));
    failure.status
}

/// A message may quote a file, and so hold the byte that ends a C string.
pub(crate) fn c_string(message: &str) -> CString {
    CString::new(message.replace('\0', "\\0")).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_status_and_its_whole_text() {
        let last_error = || LAST_ERROR.with_borrow(|last| last.to_str().unwrap().to_owned());
        assert_eq!(guard(|| panic!("fixed")), Status::GdmlInternalError);
        assert_eq!(last_error(), "a bug in gdml: fixed");
        assert_eq!(guard(|| panic!("{}\0b", last_error().len())), Status::GdmlInternalError);
        assert_eq!(last_error(), "a bug in gdml: 20\\0b");
    }
}
