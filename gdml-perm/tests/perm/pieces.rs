//! The terms that molecules, clusters and crystals are cut into.

use std::collections::BTreeSet;

use gdml_desc::Term;
use gdml_perm::Pieces;

use crate::molecules::{Trajectory, methanol, water_dimer};

/// Checks that the terms are sound, and that the group only reorders each one's images.
fn cut(trajectory: &Trajectory) -> Pieces {
    let pieces = Pieces::new(&trajectory.frames(), 1.0).unwrap();
    assert!(!pieces.terms.is_empty());
    for term in &pieces.terms {
        term.check(trajectory.atomic_numbers.len()).unwrap();
        let images = |p: &Vec<usize>| -> BTreeSet<Vec<usize>> {
            let placed =
                term.sites.iter().flat_map(|site| term.symmetries.iter().map(move |s| (site, s)));
            let mut images: Vec<Vec<usize>> =
                placed.map(|(site, s)| s.iter().map(|&k| p[site[k]]).collect()).collect();
            images
                .iter_mut()
                .filter(|image| image.len() == 2)
                .for_each(|image| image.sort_unstable());
            images.into_iter().collect()
        };
        let own = images(&pieces.group.permutations()[0]);
        assert_eq!(own.len(), term.sites.len() * term.symmetries.len());
        assert!(pieces.group.generators().iter().all(|p| images(p) == own), "{term:?}");
    }
    pieces
}

fn sites(pieces: &Pieces, family: &str) -> Vec<BTreeSet<usize>> {
    let terms = pieces.terms.iter().filter(|term| term.family == family);
    terms.flat_map(|term| &term.sites).map(|site| site.iter().copied().collect()).collect()
}

#[test]
fn bonds_give_symmetries_that_no_frame_visits() {
    let pieces = cut(&Trajectory::wobbling(&methanol(), 5, 0.03));
    assert_eq!(pieces.group.order(), 6);
    assert_eq!(
        sites(&pieces, "star"),
        [BTreeSet::from([0, 1, 2, 3, 4]), BTreeSet::from([0, 4, 5])]
    );
    assert_eq!(cut(&Trajectory::wobbling(&water_dimer(), 5, 0.03)).group.order(), 8);
}

#[test]
fn an_atom_that_changes_partners_belongs_to_both() {
    let atoms = |x| {
        let tips = [(1, [-0.3, 0.9, 0.0]), (1, [2.9, 0.9, 0.0])];
        [&[(8, [0.0; 3]), (1, [x, 0.0, 0.0]), (7, [2.6, 0.0, 0.0])][..], &tips].concat()
    };
    let mut trajectory = Trajectory::wobbling(&atoms(1.0), 30, 0.02);
    assert!(!sites(&cut(&trajectory), "star").iter().any(|star| star.is_superset(&[1, 2].into())));
    trajectory.positions.extend(Trajectory::wobbling(&atoms(1.6), 1, 0.02).positions);
    let stars = sites(&cut(&trajectory), "star");
    assert!(stars.contains(&[0, 1, 3].into()) && stars.contains(&[1, 2, 4].into()), "{stars:?}");
}

/// A chain of carbons that each carry a methyl group, with an oxygen at one end.
fn comb(n_methyls: usize) -> Trajectory {
    let mut atoms = vec![(8, [-1.4, 0.0, 0.0])];
    for k in 0..n_methyls {
        let (x, side) = (3.0 * k as f64, if k % 2 == 0 { 1.0 } else { -1.0 });
        atoms.extend([(6, [x, 0.0, 0.0]), (7, [x + 1.5, 0.0, 0.0]), (6, [x, 1.5 * side, 0.0])]);
        atoms.extend(
            [[0.0, 1.0], [0.87, -0.5], [-0.87, -0.5]].map(|[a, b]| (1, [x + a, 1.9 * side, b])),
        );
    }
    Trajectory::wobbling(&atoms, 3, 0.02)
}

#[test]
fn a_vast_group_is_never_listed_and_local_terms_grow_linearly() {
    let [short, long] = [40, 80].map(|n| cut(&comb(n)));
    let work = |pieces: &Pieces| -> usize {
        let cost = |term: &Term| term.sites.len().pow(2) * term.symmetries.len() * term.rank();
        pieces.terms.iter().filter(|term| term.family != "whole").map(cost).sum()
    };
    assert!(work(&long) < 3 * work(&short), "{} and {}", work(&long), work(&short));

    // Five methyl groups have 7,776 permutations. The whole keeps every heavy atom.
    let trajectory = comb(5);
    let pieces = cut(&trajectory);
    let whole = &sites(&pieces, "whole")[0];
    assert!((0..31).all(|atom| trajectory.atomic_numbers[atom] == 1 || whole.contains(&atom)));
    assert!(whole.len() < 31 && pieces.terms[0].symmetries.len() <= 36);
    let is_methyl = |term: &&Term| term.family == "star" && term.symmetries.len() == 6;
    assert_eq!(pieces.terms.iter().filter(is_methyl).count(), 5);
}

#[test]
fn diatomics_ions_and_crystals_get_terms_on_all_their_atoms() {
    let diatomic = [(1, [0.0; 3]), (1, [0.74, 0.0, 0.0])];
    let solvated = [water_dimer(), vec![(17, [0.0, 0.0, 3.3])]].concat();
    let argon: Vec<_> =
        (0..8).map(|k| (18, [k & 1, k >> 1 & 1, k >> 2].map(|x| 3.8 * f64::from(x)))).collect();
    let cubic = |k: i32| [k % 4, k / 4 % 4, k / 16];
    let salt = (0..64)
        .map(cubic)
        .map(|at| ([11, 17][at.iter().sum::<i32>() as usize % 2], at.map(|x| 2.82 * f64::from(x))));
    let wobbling = |atoms: &[(u8, [f64; 3])]| Trajectory::wobbling(atoms, 4, 0.03);
    let salt = wobbling(&salt.collect::<Vec<_>>()).wrapped(11.28);
    for trajectory in [wobbling(&diatomic), wobbling(&solvated), wobbling(&argon), salt] {
        let pieces = cut(&trajectory);
        let local = pieces.terms.iter().filter(|term| term.family != "whole");
        let covered: BTreeSet<_> = local.flat_map(|term| term.sites.concat()).collect();
        assert_eq!(covered.len(), trajectory.atomic_numbers.len());
    }
}
