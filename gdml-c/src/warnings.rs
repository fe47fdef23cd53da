//! The libraries' warnings, for the caller's handler or else the standard error.

use std::ffi::{c_char, c_void};
use std::fmt::{self, Write as _};
use std::io::Write as _;
use std::sync::{Mutex, Once, PoisonError};

use tracing::field::Field;
use tracing::{Event, Level, Metadata, Subscriber};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt as _};

use crate::status::c_string;

/// Takes a warning in UTF-8, which lasts until it returns, and the `context` that it was set with.
pub type WarningHandler =
    Option<unsafe extern "C" fn(message: *const c_char, context: *mut c_void)>;

struct Destination {
    handler: WarningHandler,
    context: *mut c_void,
}

// SAFETY: we never read `context`, and whoever sets it vouches for its use on any thread.
unsafe impl Send for Destination {}

static DESTINATION: Mutex<Destination> =
    Mutex::new(Destination { handler: None, context: std::ptr::null_mut() });

/// Sends the whole process's warnings to `handler`, or with null to the standard error, as at first.
///
/// # Safety
/// The handler may run on any thread, though on one at a time. It must return, and not call gdml.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn gdml_set_warning_handler(handler: WarningHandler, context: *mut c_void) {
    *DESTINATION.lock().unwrap_or_else(PoisonError::into_inner) = Destination { handler, context };
}

/// Starts to pass warnings on. A Rust program that has its own subscriber keeps it.
pub(crate) fn listen() {
    static STARTED: Once = Once::new();
    STARTED.call_once(|| {
        let _ = tracing::subscriber::set_global_default(tracing_subscriber::registry().with(Relay));
    });
}

struct Relay;

impl<S: Subscriber> Layer<S> for Relay {
    fn enabled(&self, metadata: &Metadata<'_>, _: Context<'_, S>) -> bool {
        *metadata.level() <= Level::WARN
    }

    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut message = String::new();
        event.record(&mut |field: &Field, value: &dyn fmt::Debug| {
            if field.name() == "message" {
                let _ = write!(message, "{value:?}");
            }
        });
        let destination = DESTINATION.lock().unwrap_or_else(PoisonError::into_inner);
        match destination.handler {
            // SAFETY: the caller vouched for both. The lock keeps them from being replaced meanwhile.
            Some(handler) => unsafe { handler(c_string(&message).as_ptr(), destination.context) },
            None => drop(writeln!(std::io::stderr(), "gdml: warning: {message}")),
        }
    }
}
