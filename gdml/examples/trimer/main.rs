//! Trains the 1-body and 2-body terms of toy water, and sums them over a trimer.

mod toy;

use std::ops::ControlFlow;

use gdml::{ForceField, ModelFile, Models, SearchOptions};

fn main() -> Result<(), gdml::Error> {
    let options = SearchOptions::new(60, 20);
    let one = gdml::search(&toy::water(&[0], 100)?, &options, &mut ())?;
    let one = ModelFile::new("1-body", one.model)?;

    // The three kinds of pair in the trimer, less the energies of their molecules.
    let dimers = toy::water(&[0, 1], 40)?.joined(toy::water(&[0, 2], 40)?)?;
    let dimers = dimers.joined(toy::water(&[1, 2], 40)?)?;
    let quietly = &mut |_, _| ControlFlow::Continue(());
    let pairs = Models::new(vec![one.clone()])?.subtract_from(dimers, quietly)?;
    let two = gdml::search(&pairs.with_fragment_cutoff(Some(6.0)), &options, &mut ())?;
    let two = ModelFile::new("2-body", two.model)?;

    let trimer = toy::water(&[0, 1, 2], 1)?;
    let potential = Models::new(vec![one, two])?.potential_for(&trimer)?;
    let energy = potential.predict(trimer.positions())?.energies[0];
    let exact = trimer.energies().map_or(f64::NAN, |energies| energies[0]);
    println!("the trimer has {energy:.3} kcal/mol by the models, and {exact:.3} exactly");
    Ok(())
}
