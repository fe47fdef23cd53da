//! A structure with room for all its fragments, and samples of those.

use gdml_desc::{Lattice, pairs};
use gdml_io::{Dataset, LengthUnit};
use gdml_mbe::{Expansion, Partition};
use rand::{Rng, RngExt};

use crate::{Error, Models};

/// The most frames that are used, evenly spaced.
const MOST_FRAMES: usize = 16;
/// The most that a coordinate of a copy is moved, in Å. Heat moves the ends of a bond as far.
const RATTLE: f64 = 0.06;

pub(super) struct Bulk {
    /// In the models' units.
    pub(super) frames: Dataset,
    pub(super) expansion: Expansion,
}

impl Bulk {
    pub(super) fn new(models: &Models, structure: Dataset) -> Result<Self, Error> {
        let expansion = models.expansion(&structure)?;
        let stride = structure.n_frames().div_ceil(MOST_FRAMES);
        let frames =
            structure.subset(&Vec::from_iter((0..structure.n_frames()).step_by(stride)))?;
        let given = Self { frames, expansion };
        given.check_apart(stride)?;
        let Some(cell) = given.frames.lattice() else { return Ok(given) };

        let whole = given.with_whole_molecules(cell);
        let cutoffs = (0..models.files().len()).filter_map(|term| given.cutoff(term));
        let extent = cutoffs.fold(0.0, f64::max) + given.widest_molecule(&whole);
        let repeats = cell.widths().map(|width| ((2.0 * extent / width).ceil() as usize).max(1));
        let frames = given.repeated(&whole, cell, repeats)?;
        Ok(Self { expansion: models.expansion(&frames)?, frames })
    }

    /// Rattling would hide atoms that coincide. The frames are `stride` apart in their file.
    fn check_apart(&self, stride: usize) -> Result<(), Error> {
        let Self { frames, expansion } = self;
        for frame in 0..frames.n_frames() {
            for term in 0..expansion.terms().len() {
                let mut found = None;
                let mut look = |atoms: &[usize], own: &[f64]| {
                    let coincide = |&(i, j): &_| pairs::separation(own, i, j, None) == [0.0; 3];
                    let pair = pairs::iter(atoms.len()).find(coincide);
                    found = found.or(pair.map(|(i, j)| (atoms[j], atoms[i])));
                };
                expansion.visit_fragments(
                    term,
                    frames.frame(frame),
                    frames.lattice(),
                    &mut look,
                )?;
                if let Some((i, j)) = found {
                    return Err(gdml_desc::Error::CoincidingAtoms(i, j)
                        .in_frame(frame * stride)
                        .into());
                }
            }
        }
        Ok(())
    }

    pub(super) fn cutoff(&self, term: usize) -> Option<f64> {
        self.expansion.terms()[term].criterion().upper().filter(|cutoff| cutoff.is_finite())
    }

    /// A term's fragments in all frames.
    pub(super) fn count(&self, term: usize) -> Result<usize, Error> {
        let mut count = 0;
        self.visit(term, &mut |_, _| count += 1)?;
        Ok(count)
    }

    /// Rattled copies of `count` fragments of a term, each as likely as any other.
    pub(super) fn draw(
        &self,
        term: usize,
        count: usize,
        random: &mut impl Rng,
    ) -> Result<Dataset, Error> {
        let n_fragments = self.count(term)?;
        let mut copies = vec![0_u32; n_fragments];
        (0..count).for_each(|_| copies[random.random_range(0..n_fragments)] += 1);
        let (mut copies, mut positions) = (copies.into_iter(), Vec::new());
        self.visit(term, &mut |_, fragment| {
            for _ in 0..copies.next().unwrap_or(0) {
                let share = random.random();
                positions.extend(self.rattled(fragment, share, random));
            }
        })?;
        let atoms = self.expansion.terms()[term].partition().atomic_numbers();
        Ok(Dataset::new(atoms.to_vec(), positions)?.with_units(self.frames.units()))
    }

    /// Each coordinate is moved by up to this `share` of the most.
    pub(super) fn rattled(&self, positions: &[f64], share: f64, random: &mut impl Rng) -> Vec<f64> {
        let reach =
            share * RATTLE * LengthUnit::Angstrom.factor_to(self.frames.units().assumed().0);
        positions.iter().map(|x| x + reach * random.random_range(-1.0..1.0)).collect()
    }

    fn visit(&self, term: usize, visit: &mut dyn FnMut(&[usize], &[f64])) -> Result<(), Error> {
        for positions in self.frames.positions().chunks(3 * self.frames.n_atoms()) {
            self.expansion.visit_fragments(term, positions, self.frames.lattice(), visit)?;
        }
        Ok(())
    }

    /// For each atom, the first of its molecule.
    fn first_atoms(&self) -> Vec<usize> {
        let partition = self.expansion.partition();
        let mut firsts = vec![None; partition.n_entities()];
        let entities = partition.entity_ids().iter().enumerate();
        entities.map(|(atom, &entity)| *firsts[entity].get_or_insert(atom)).collect()
    }

    /// The positions, with each atom at its nearest image to the first of its molecule.
    fn with_whole_molecules(&self, cell: &Lattice) -> Vec<f64> {
        let (firsts, mut whole) = (self.first_atoms(), Vec::new());
        for frame in self.frames.positions().chunks(3 * firsts.len()) {
            for (atom, &first) in firsts.iter().enumerate() {
                let offset = cell.nearest_image(pairs::separation(frame, atom, first, None));
                whole.extend((0..3).map(|axis| frame[3 * first + axis] + offset[axis]));
            }
        }
        whole
    }

    /// No molecule of the first frame is wider than this.
    fn widest_molecule(&self, whole: &[f64]) -> f64 {
        let offset = |(atom, first)| pairs::separation(whole, atom, first, None);
        let offsets = self.first_atoms().into_iter().enumerate().map(offset);
        2.0 * offsets.map(|[x, y, z]| x.hypot(y).hypot(z)).fold(0.0, f64::max)
    }

    fn repeated(
        &self,
        whole: &[f64],
        cell: &Lattice,
        repeats: [usize; 3],
    ) -> Result<Dataset, Error> {
        let ([nx, ny, nz], n_cells) = (repeats, repeats.iter().product());
        let mut positions = Vec::new();
        for frame in whole.chunks(3 * self.frames.n_atoms()) {
            for k in 0..n_cells {
                let shift =
                    cell.to_cartesian([k % nx, k / nx % ny, k / nx / ny % nz].map(|n| n as f64));
                positions
                    .extend(frame.iter().zip(shift.iter().cycle()).map(|(x, shift)| x + shift));
            }
        }
        let vectors = [0, 1, 2].map(|axis| cell.vectors()[axis].map(|x| x * repeats[axis] as f64));
        let molecules: &Partition = self.expansion.partition();
        let ids = (0..n_cells).flat_map(|k| {
            molecules.entity_ids().iter().map(move |entity| entity + k * molecules.n_entities())
        });
        Ok(Dataset::new(self.frames.atomic_numbers().repeat(n_cells), positions)?
            .with_entities(ids.collect(), vec![molecules.components(); n_cells].concat())?
            .with_lattice(Some(Lattice::from_vectors(vectors)?))
            .with_units(self.frames.units()))
    }
}
