//! Learns a toy model of water to a stated error, in a temporary folder.

mod toy;

use gdml_learn::{Options, learn};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let mut options = Options::new(folder.path().join("water.npz"), 500.0, 100);
    options.target_error = Some(1e-3);
    let learned = learn(&toy::start(), &toy::Water, &options, &mut ())?;
    learned.rounds.iter().for_each(|round| println!("{round}"));
    println!("{} labels in all", learned.n_labels);
    Ok(())
}
