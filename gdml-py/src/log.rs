//! The libraries' `tracing` events, as Python warnings and log records.
//!
//! Events arise on threads that must not wait for the GIL, so they queue until a caller has it.

use std::fmt;
use std::sync::{Mutex, PoisonError};

use gdml_io::Remedy;
use pyo3::prelude::*;
use tracing::field::{Field, Visit};
use tracing::{Event, Level, Metadata, Subscriber};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt as _};

use crate::error::advised;

static QUEUE: Mutex<Vec<(Level, String)>> = Mutex::new(Vec::new());

/// This library has its own copy of `tracing`, so other extension modules are not affected.
pub(crate) fn install() {
    // It fails only if the module was imported before.
    let _ = tracing::subscriber::set_global_default(tracing_subscriber::registry().with(Enqueue));
}

/// Hands the queued events to Python. It fails where the user has made warnings errors.
pub(crate) fn flush(py: Python<'_>) -> PyResult<()> {
    let events = std::mem::take(&mut *QUEUE.lock().unwrap_or_else(PoisonError::into_inner));
    for (level, message) in events {
        let function = if level == Level::INFO { "note" } else { "warn" };
        py.import("gdml._log")?.call_method1(function, (message,))?;
    }
    Ok(())
}

struct Enqueue;

impl<S: Subscriber> Layer<S> for Enqueue {
    fn enabled(&self, metadata: &Metadata<'_>, _: Context<'_, S>) -> bool {
        *metadata.level() <= Level::INFO
    }

    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut fields = Fields::default();
        event.record(&mut fields);
        let mut queue = QUEUE.lock().unwrap_or_else(PoisonError::into_inner);
        queue.push((*event.metadata().level(), advised(&fields.message, fields.remedy.as_ref())));
    }
}

#[derive(Default)]
struct Fields {
    message: String,
    remedy: Option<Remedy>,
}

impl Visit for Fields {
    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        if field.name() == "message" {
            self.message = format!("{value:?}");
        }
    }

    fn record_error(&mut self, _: &Field, error: &(dyn std::error::Error + 'static)) {
        self.remedy = Remedy::of(error).cloned();
    }
}
