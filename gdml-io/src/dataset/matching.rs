//! Finding a model's atoms among those of a file that lists them in another order.
//!
//! Bonds decide as far as they can. Where they leave choices that are no symmetries of the model,
//! as the two hydrogens of a CH₂ group do, the choice nearest to the training frames is taken.

use std::collections::BTreeMap;

use gdml_desc::{elements, pairs};

use super::bond_graph::BondGraph;
use crate::{Dataset, Error, LengthUnit, Model, check_same_atoms};

/// The most atoms, and the most ways to match them, that are searched.
const MOST_ATOMS: usize = 1000;
const MOST_MAPS: usize = 20_000;

/// The frames of the file, and the training frames, whose bonds are looked at.
const FRAMES: usize = 8;
const TRAINING_FRAMES: usize = 64;

/// How many times further from the training frames, in squared distance, any other choice must be.
const MARGIN: f64 = 1.3;

impl Dataset {
    /// For each of the model's atoms, its place in these frames; or `None` if they need no
    /// [reordering](Self::reordered). It refuses frames that could be matched in several ways
    /// which the model tells apart, unless their elements are in its order: then it only warns.
    pub fn order_for(&self, model: &Model) -> Result<Option<Vec<usize>>, Error> {
        let (ours, theirs) = (&self.atomic_numbers, &model.atomic_numbers);
        let in_order = check_same_atoms(ours, theirs, "the model");
        let choices = &model.hyperparameters;
        let has_distances =
            choices.custom.is_none() && choices.cutoff.is_none() && model.n_train() > 0;
        if !has_distances
            || ours.len() > MOST_ATOMS
            || elements::formula(ours) != elements::formula(theirs)
        {
            return in_order.map(|()| None);
        }
        let units = model.origin.units.or(self.units);
        let angstroms = units.assumed().0.factor_to(LengthUnit::Angstrom);
        let scale = self.units.length_factor_to(units);
        let cell = self.lattice.map(|cell| cell.scaled(scale)).transpose()?.or(model.lattice);
        let given: Vec<_> = evenly_spaced(self.n_frames(), FRAMES)
            .map(|frame| {
                pairs::distances(
                    &Vec::from_iter(self.frame(frame).iter().map(|x| x * scale)),
                    cell.as_ref(),
                )
            })
            .collect();
        let trained = |count| -> Vec<Vec<f64>> {
            let (n_pairs, exponent) = (given[0].len(), -choices.power.recip());
            let distances = |frame: usize| {
                model.descriptors[frame * n_pairs..][..n_pairs]
                    .iter()
                    .map(|x| x.powf(exponent))
                    .collect()
            };
            evenly_spaced(model.n_train(), count).map(distances).collect()
        };
        let [own_graphs, known_graphs] =
            [(ours, &given), (theirs, &trained(TRAINING_FRAMES))].map(|(z, frames)| {
                let mut graphs = Vec::new();
                for graph in frames.iter().map(|distances| BondGraph::new(z, distances, angstroms))
                {
                    if !graphs.contains(&graph) {
                        graphs.push(graph);
                    }
                }
                graphs
            });
        if own_graphs.iter().any(|graph| known_graphs.contains(graph)) {
            return Ok(None);
        }

        let refuse = |cause: &str| {
            Err(Error::Mismatch(format!(
                "the atoms are in another order than in the model, and {cause}. List them in the model's order"
            )))
        };
        let mut searches = own_graphs.iter().flat_map(|own| {
            known_graphs.iter().take(8).map(move |known| known.maps_onto(own, MOST_MAPS))
        });
        let maps = match searches.find(|maps| !maps.as_ref().is_ok_and(Vec::is_empty)) {
            Some(Ok(maps)) => maps,
            // With the model's elements, these may be frames of a reaction or a liquid.
            _ if in_order.is_ok() => return Ok(None),
            Some(Err(_)) => return refuse("their bonds match in too many ways"),
            None => return refuse("their bonds match those of no training frame"),
        };
        // About a second's work.
        let affordable = 1_000_000_000 / (maps.len() * given.len() * given[0].len());
        let trained = trained(affordable.clamp(8, 1000));
        let ranking = ranked_by_distance(&maps, &model.permutations, &given, &trained);
        let (best, order) = &ranking[0];
        if in_order.is_ok() {
            let as_given =
                ranked_by_distance(&model.permutations, &model.permutations, &given, &trained)[0].0;
            if as_given <= MARGIN * best {
                return Ok(None);
            }
        }
        match ranking.get(1) {
            Some((second, second_map)) if *second <= MARGIN * best => {
                let atoms: Vec<_> = order
                    .iter()
                    .zip(second_map)
                    .filter(|(a, b)| a != b)
                    .map(|(atom, _)| atom.to_string())
                    .take(8)
                    .collect();
                let cause = format!(
                    "the match is ambiguous: the model tells atoms {} apart, but neither their bonds nor their places do",
                    atoms.join(", ")
                );
                if in_order.is_err() {
                    return refuse(&cause);
                }
                tracing::warn!(
                    "the atoms seem to be in another order than in the model, but are taken as given, since {cause}"
                );
                Ok(None)
            }
            _ => Ok(Some(order.clone())),
        }
    }

    /// The frames with atom `order[k]` in place `k`, without the file's other members.
    pub fn reordered(&self, order: &[usize]) -> Result<Self, Error> {
        let mut sorted = order.to_vec();
        sorted.sort_unstable();
        if !sorted.into_iter().eq(0..self.n_atoms()) {
            return Err(gdml_desc::Error::NotAPermutation(order.to_vec()).into());
        }
        let moved = |vectors: &[f64]| -> Vec<f64> {
            let frames = vectors.chunks(3 * order.len());
            frames
                .flat_map(|frame| order.iter().flat_map(move |atom| &frame[3 * atom..][..3]))
                .copied()
                .collect()
        };
        let mut frames = Self::new(
            order.iter().map(|&atom| self.atomic_numbers[atom]).collect(),
            moved(&self.positions),
        )?
        .with_energies(self.energies.clone())?
        .with_forces(self.forces().map(moved))?
        .with_lattice(self.lattice)
        .with_name(&self.name)
        .with_theory(&self.theory)
        .with_units(self.units)
        .with_fragment_cutoff(self.fragment_cutoff);
        frames.entity_ids =
            self.entity_ids().map(|ids| order.iter().map(|&atom| ids[atom]).collect());
        frames.comp_ids.clone_from(&self.comp_ids);
        Ok(frames)
    }
}

/// At most `count` evenly spaced indices below `length`.
fn evenly_spaced(length: usize, count: usize) -> impl Iterator<Item = usize> {
    (0..length).step_by(length.div_ceil(count))
}

/// One of each set of `maps` that the `symmetries` turn into each other, with the set's squared
/// distance from the training frames, nearest first. Frames are given by their pairs' distances.
fn ranked_by_distance(
    maps: &[Vec<usize>],
    symmetries: &[Vec<usize>],
    given: &[Vec<f64>],
    trained: &[Vec<f64>],
) -> Vec<(f64, Vec<usize>)> {
    let mut sets: BTreeMap<Vec<usize>, Vec<f64>> = BTreeMap::new();
    for map in maps {
        let images = symmetries
            .iter()
            .map(|symmetry| Vec::from_iter(symmetry.iter().map(|&atom| map[atom])));
        let nearest = sets
            .entry(images.min().unwrap_or_else(|| map.clone()))
            .or_insert_with(|| vec![f64::MAX; given.len()]);
        for (frame, nearest) in given.iter().zip(nearest) {
            let moved: Vec<_> =
                pairs::iter(map.len()).map(|(i, j)| frame[pairs::index(map[i], map[j])]).collect();
            for known in trained {
                *nearest =
                    nearest.min(moved.iter().zip(known).map(|(a, b)| (a - b) * (a - b)).sum());
            }
        }
    }
    let mut ranking: Vec<_> =
        sets.into_iter().map(|(map, nearest)| (nearest.iter().sum::<f64>(), map)).collect();
    ranking.sort_by(|a, b| a.0.total_cmp(&b.0));
    ranking
}
