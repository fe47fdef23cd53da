//! What a call through the C interface costs beyond the same call from Rust.
//!
//! `cargo bench -p gdml-c -- DATASET MODEL...`
//!
//! Each model predicts the dataset's first frame, both ways in turn. The fastest call of each
//! counts, since other work on the machine can only add to a time.

#![expect(unsafe_code, reason = "it calls the C interface")]

use std::error::Error;
use std::ffi::CString;
use std::hint::black_box;
use std::ptr::{null, null_mut};
use std::time::{Duration, Instant};

use gdml::{Dataset, EnergyUnit, ForceField, LengthUnit, Prediction, Threads};
use gdml_c::{Potential, Status, gdml_free, gdml_open, gdml_predict};

type Predict =
    unsafe extern "C" fn(*const Potential, usize, usize, In, In, Out, Out, Out, Out) -> Status;
type In = *const f64;
type Out = *mut f64;

const DURATION: Duration = Duration::from_secs(5);

fn main() -> Result<(), Box<dyn Error>> {
    let args: Vec<String> = std::env::args().skip(1).filter(|arg| arg != "--bench").collect();
    let Some((dataset, models)) = args.split_first() else {
        eprintln!("give a dataset in Å, and models of its atoms");
        return Ok(());
    };
    // On a pool of its own, so that rayon's global one is left for the C interface to start.
    let frames = Threads::default().run(|| Dataset::read(dataset))??;
    models.iter().try_for_each(|model| compare(model, frames.frame(0)))
}

fn compare(path: &str, frame: &[f64]) -> Result<(), Box<dyn Error>> {
    let (name, mut handle) = (CString::new(path)?, null_mut());
    // SAFETY: the texts are C strings.
    let status = unsafe { gdml_open(name.as_ptr(), c"Ang".as_ptr(), c"eV".as_ptr(), &mut handle) };
    assert_eq!(status, Status::GdmlOk);
    // Through a pointer it cannot be inlined, as it could not from C.
    let predict = black_box(gdml_predict as Predict);
    let (mut energy, mut forces, n_atoms) = (0.0, vec![0.0; frame.len()], frame.len() / 3);
    let mut from_c = || {
        let (r, f, none) = (frame.as_ptr(), forces.as_mut_ptr(), null_mut());
        // SAFETY: the handle is live, and both arrays are one frame.
        let status =
            unsafe { predict(handle, 1, n_atoms, r, null(), &raw mut energy, f, none, none) };
        assert_eq!(status, Status::GdmlOk);
    };

    let potential = gdml::open(path)?.in_units(LengthUnit::Angstrom, EnergyUnit::ElectronVolt)?;
    let mut prediction = Prediction::default();
    let mut from_rust = || potential.predict_into(black_box(frame), None, &mut prediction).unwrap();

    let (mut rust, mut c, start) = (f64::INFINITY, f64::INFINITY, Instant::now());
    while start.elapsed() < DURATION {
        rust = rust.min(microseconds(&mut from_rust));
        c = c.min(microseconds(&mut from_c));
    }
    assert_eq!(forces, prediction.forces);
    println!("{path}: Rust {rust:.2} µs, C {c:.2} µs, difference {:+.2} µs", c - rust);
    // SAFETY: it is not used again.
    unsafe { gdml_free(handle) };
    Ok(())
}

/// The time of a call that follows another, and so finds its model in the cache.
fn microseconds(mut call: impl FnMut()) -> f64 {
    call();
    let start = Instant::now();
    call();
    1e6 * start.elapsed().as_secs_f64()
}
