//! The flags that choose symmetry finders, for `gdml symmetries` and the training commands.

use std::num::NonZeroUsize;

use gdml_io::Units;
use gdml_perm::{
    Alignment, Combined, FragmentRotations, FragmentSwaps, Matching, PermGroup, Reflection,
    SymmetryFinder,
};

/// The group is named `finders`, for flags that rule a search out: `conflicts_with = "finders"`.
#[derive(Debug, Clone, Default, clap::Args)]
#[group(id = "finders")]
#[command(next_help_heading = "Symmetry search (atoms count from 0; a list is like 0,3,5-8)")]
pub(crate) struct FinderFlags {
    /// Also swap whole molecules that are bonded alike, as in a water dimer
    #[arg(long, alias = "swap_fragments")]
    swap_fragments: bool,

    /// Also add the rotations that lay these atoms onto themselves while the rest stay. Repeatable
    #[arg(long, value_name = "ATOMS", value_parser = rotations)]
    rotate: Vec<FragmentRotations>,

    /// Also add the rigid motion that lays the atoms FROM onto the atoms TO, three or more each.
    /// It moves the atoms MOVED, by default all. Repeatable
    #[arg(long, value_name = "FROM:TO[:MOVED]", value_parser = alignment)]
    align: Vec<Alignment>,

    /// Also add the reflection that swaps two atoms, or that through the plane of three; 2+3 is
    /// the middle of two. It mirrors the atoms MOVED, by default all. Repeatable
    #[arg(long, value_name = "A,B[,C][:MOVED]", value_parser = reflection)]
    reflect: Vec<Reflection>,

    /// Leave out sGDML's search, which matches frames with each other
    #[arg(long, alias = "no_matching")]
    no_matching: bool,

    /// Match at most this many frames, evenly spaced [default: 1000]
    #[arg(long, alias = "match_frames", value_name = "N", conflicts_with = "no_matching")]
    match_frames: Option<NonZeroUsize>,

    /// Keep a subgroup if the group would be larger than this [default: 99]
    #[arg(long, alias = "max_perms", value_name = "N")]
    max_perms: Option<NonZeroUsize>,
}

impl FinderFlags {
    /// Whether any of these flags asks for a search.
    pub(crate) fn any_given(&self) -> bool {
        self.swap_fragments
            || self.no_matching
            || self.rotate.len() + self.align.len() + self.reflect.len() > 0
            || self.match_frames.or(self.max_perms).is_some()
    }

    /// Warns if a chosen finder needs real lengths, and `units` has none.
    pub(crate) fn warn_of_units(&self, units: Units) {
        if self.swap_fragments && units.length.is_none() {
            tracing::warn!(
                "the input states no unit of length: --swap-fragments assumes Å. --r-unit states another"
            );
        }
    }

    /// The chosen finders as one, for positions in a unit that is `angstroms` long.
    pub(crate) fn finder(&self, angstroms: f64) -> Result<Combined, gdml_perm::Error> {
        self.finder_with(angstroms, |matching| Box::new(matching))
    }

    /// As [`finder`](Self::finder), with a stand-in for the matching, such as a shared one.
    pub(crate) fn finder_with(
        &self,
        angstroms: f64,
        stand_in: impl FnOnce(Matching) -> Box<dyn SymmetryFinder>,
    ) -> Result<Combined, gdml_perm::Error> {
        fn boxed(finder: &(impl SymmetryFinder + Clone + 'static)) -> Box<dyn SymmetryFinder> {
            Box::new(finder.clone())
        }
        // What the user asked for comes first, and so survives if the group runs away.
        let mut finders: Vec<_> = self.rotate.iter().map(boxed).collect();
        finders.extend(self.align.iter().map(boxed).chain(self.reflect.iter().map(boxed)));
        if self.swap_fragments {
            finders.push(Box::new(FragmentSwaps::with_length_unit(angstroms)?));
        }
        if !self.no_matching {
            let mut matching = Matching::default();
            matching.max_frames = self.match_frames.map_or(matching.max_frames, NonZeroUsize::get);
            finders.push(stand_in(matching));
        }
        let max_order = self.max_perms.map_or(PermGroup::DEFAULT_MAX_ORDER, NonZeroUsize::get);
        Ok(Combined::new(finders, max_order))
    }
}

fn rotations(text: &str) -> Result<FragmentRotations, String> {
    atoms(text).map(FragmentRotations::new)
}

fn alignment(text: &str) -> Result<Alignment, String> {
    let lists = text.split(':').map(atoms).collect::<Result<Vec<_>, _>>()?;
    match lists.as_slice() {
        [from, to, ..] if from.len() != to.len() || from.len() < 3 => {
            Err("FROM and TO need the same number of atoms, three or more".into())
        }
        [from, to] => Ok(Alignment::new(from.clone(), to.clone())),
        [from, to, moved] => Ok(Alignment::new(from.clone(), to.clone()).moving(moved.clone())),
        _ => Err("expected two or three lists of atoms, such as 0,1,2:1,2,3".into()),
    }
}

fn reflection(text: &str) -> Result<Reflection, String> {
    let (plane, moved) = text.split_once(':').map_or((text, None), |(a, b)| (a, Some(b)));
    let points = plane.split(',').map(|point| point.split('+').map(atom).collect());
    let points: Vec<Vec<usize>> = points.collect::<Result<_, _>>()?;
    let reflection = match points.as_slice() {
        [a, b] => Reflection::swapping([a, b].map(Vec::clone)),
        [a, b, c] => Reflection::new([a, b, c].map(Vec::clone)),
        _ => return Err("expected two or three points, such as 1,5 or 0,1,2+3".into()),
    };
    Ok(match moved {
        Some(moved) => reflection.moving(atoms(moved)?),
        None => reflection,
    })
}

/// Parses a list such as `0,3,5-8`, in its order.
fn atoms(text: &str) -> Result<Vec<usize>, String> {
    let mut atoms = Vec::new();
    for item in text.split(',') {
        let (first, last) = item.split_once('-').unwrap_or((item, item));
        let range = atom(first)?..=atom(last)?;
        if range.is_empty() {
            return Err(format!("the range {item} runs backwards"));
        }
        atoms.extend(range);
    }
    Ok(atoms)
}

/// No molecule that GDML can fit has more atoms than 16 bits count, so no range is costly.
fn atom(text: &str) -> Result<usize, String> {
    let number = text.trim().parse::<u16>();
    number.map(usize::from).map_err(|_| format!("{text:?} is not the number of an atom"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_planes_and_alignments_are_parsed() {
        assert_eq!(atoms("7, 0,2-4").unwrap(), [7, 0, 2, 3, 4]);
        let expected = Alignment::new(vec![0, 1, 2], vec![2, 1, 0]).moving(vec![5, 6]);
        assert_eq!(alignment("0-2:2,1,0:5-6").unwrap(), expected);
        let expected = Reflection::new([vec![0], vec![1], vec![2, 3]]).moving(vec![4]);
        assert_eq!(reflection("0,1,2+3:4").unwrap(), expected);
        for bad in ["", "1,", "4-2", "H3", "-1", "0-99999999999"] {
            assert!(atoms(bad).is_err(), "{bad}");
        }
        assert!(alignment("0-2").is_err() && alignment("0-2:0-3").is_err());
        assert!(reflection("0").is_err());
    }
}
