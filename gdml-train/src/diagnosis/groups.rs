//! Parts frames into groups within which forces do fix the energies.
//!
//! Forces tell the difference in energy only along a path of frames. Between two wells with no
//! frame on the barrier, a fit makes it up. So each frame is linked to its nearest, and the links
//! are cut where labels and fit disagree far more than they usually do.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use crate::statistics::{distance, median, quantile, spaced};

/// A link is cut at this many times the median disagreement.
const JUMP: f64 = 8.0;
/// From this many frames on, a group is a well if it lies further from the others than its frames
/// do from each other.
const FEWEST_IN_WELL: usize = 3;
/// A smaller one has to be this many times further from the others than is usual.
const REMOTE: f64 = 4.0;
/// The most coordinates in which frames are compared.
const MOST_COORDINATES: usize = 256;

/// A descriptor, folded with random signs into few coordinates. That keeps distances to within
/// about a twentieth.
pub(super) fn sketch(descriptor: &[f64]) -> Vec<f64> {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let mut point = vec![0.0; descriptor.len().min(MOST_COORDINATES)];
    for (k, &value) in descriptor.iter().enumerate() {
        point[k % MOST_COORDINATES] += if random.random() { value } else { -value };
    }
    point
}

/// Two frames that are near each other.
#[derive(Debug, Clone, Copy)]
pub(super) struct Link {
    ends: [usize; 2],
    length: f64,
}

/// The shortest links that join all points, by Prim's method. Each leads from a point that earlier
/// ones have reached, or from the first, to a new one.
pub(super) fn spanning_tree(points: &[&[f64]]) -> Vec<Link> {
    let far = |point| Link { ends: [0, point], length: f64::INFINITY };
    let mut open: Vec<Link> = (1..points.len()).map(far).collect();
    let (mut tree, mut latest) = (Vec::new(), 0);
    loop {
        open.par_iter_mut().with_min_len(256).for_each(|link| {
            let length = distance(points[latest], points[link.ends[1]]);
            if length < link.length {
                (link.ends[0], link.length) = (latest, length);
            }
        });
        let shortest = (0..open.len()).min_by(|&a, &b| open[a].length.total_cmp(&open[b].length));
        let Some(shortest) = shortest else { return tree };
        latest = open[shortest].ends[1];
        tree.push(open.swap_remove(shortest));
    }
}

/// The frames of one comparison, by their places in it.
#[derive(Debug, Clone)]
pub(super) struct Groups {
    pub(super) members: Vec<Vec<usize>>,
    /// How the labels change with the integrated energies from a frame to its nearest.
    pub(super) slope: f64,
    /// The disagreement at which links were cut.
    limit: f64,
    links: Vec<Link>,
}

/// The frames whose labels have another offset from the integrated energies than most.
#[derive(Debug, Default)]
pub(super) struct Offsets {
    /// The groups that no path of frames connects, the largest first. None, if there is only one.
    pub(super) wells: Vec<Vec<usize>>,
    /// The frames that are far off the others of their well.
    pub(super) strays: Vec<usize>,
}

impl Groups {
    /// `energies` holds the label and the integrated energy of each frame.
    pub(super) fn new(energies: &[[f64; 2]], links: Vec<Link>) -> Self {
        let steps =
            |&Link { ends: [a, b], .. }: &Link| [0, 1].map(|k| energies[b][k] - energies[a][k]);
        // Copies of a frame agree, but that says nothing.
        let proper = || links.iter().filter(|link| link.length > 0.0);
        let near = quantile(proper().map(|link| link.length), 0.75);
        let slope = robust_slope(proper().filter(|link| link.length <= near).map(steps).collect());
        let jump = |link: &Link| {
            let [label, integrated] = steps(link);
            (label - slope * integrated).abs()
        };
        let limit = (JUMP * median(proper().map(jump))).max(small_difference(energies));

        let (mut members, mut group_of) = (vec![vec![0]], vec![0; energies.len()]);
        for link @ &Link { ends: [old, new], .. } in &links {
            group_of[new] = if jump(link) > limit { members.len() } else { group_of[old] };
            members.resize(members.len().max(group_of[new] + 1), Vec::new());
            members[group_of[new]].push(new);
        }
        Self { members, slope, limit, links }
    }

    /// For labels of the right sign and scale, whose `spread` within the groups is given.
    pub(super) fn offsets(&self, energies: &[[f64; 2]], spread: f64) -> Offsets {
        let offset = |frame: usize| energies[frame][0] - energies[frame][1];
        let usual_offset = |frames: &[usize]| median(frames.iter().map(|&frame| offset(frame)));
        let mut groups: Vec<_> = self.members.iter().map(|it| (usual_offset(it), it)).collect();
        groups.sort_by(|a, b| a.0.total_cmp(&b.0));
        let levels = groups.chunk_by(|a, b| b.0 - a.0 <= self.limit);
        let levels = levels.map(|level| level.iter().flat_map(|it| it.1).copied().collect());
        let mut wells = self.join_touching(levels.collect());

        let mut strays = Vec::new();
        for well in &wells {
            let (usual, far) = (usual_offset(well), 2.0 * spread.max(self.limit));
            strays.extend(well.iter().filter(|&&frame| (offset(frame) - usual).abs() > far));
        }
        strays.sort_unstable();
        // A few frames at the fringe are fitted less well, without being a well.
        let main = usual_offset(&wells[0]);
        wells.retain(|it| it.len() >= FEWEST_IN_WELL || (usual_offset(it) - main).abs() > spread);
        Offsets { wells: if wells.len() > 1 { wells } else { Vec::new() }, strays }
    }

    /// Joins the sets of frames that no gap parts. The largest comes first, and frames ascend.
    fn join_touching(&self, mut sets: Vec<Vec<usize>>) -> Vec<Vec<usize>> {
        let mut set_of = vec![0; self.links.len() + 1];
        for (set, frames) in sets.iter().enumerate() {
            frames.iter().for_each(|&frame| set_of[frame] = set);
        }
        let mut links = self.links.clone();
        links.sort_by(|a, b| a.length.total_cmp(&b.length));
        let usual = median(links.iter().map(|link| link.length).filter(|&length| length > 0.0));
        for link in &links {
            let mut ends = link.ends.map(|frame| set_of[frame]);
            ends.sort_by_key(|&set| sets[set].len());
            let [small, large] = ends;
            if small == large {
                continue;
            }
            let is_inner = |it: &&Link| it.length > 0.0 && it.ends.map(|k| set_of[k]) == [small; 2];
            let inner: Vec<f64> = links.iter().filter(is_inner).map(|it| it.length).collect();
            let gap = if inner.len() + 1 < FEWEST_IN_WELL { REMOTE * usual } else { median(inner) };
            if link.length <= gap {
                let moved = std::mem::take(&mut sets[small]);
                moved.iter().for_each(|&frame| set_of[frame] = large);
                sets[large].extend(moved);
            }
        }
        sets.retain(|frames| !frames.is_empty());
        sets.iter_mut().for_each(|frames| frames.sort_unstable());
        sets.sort_by_key(|frames| std::cmp::Reverse(frames.len()));
        sets
    }
}

/// The median ratio of steps in the labels to those in the integrated energies. Small steps count
/// for less, since noise decides their ratio, but large ones not for more.
fn robust_slope(mut steps: Vec<[f64; 2]>) -> f64 {
    steps.retain(|step| step[1] != 0.0);
    steps.sort_by(|a, b| (a[0] / a[1]).total_cmp(&(b[0] / b[1])));
    let usual = median(steps.iter().map(|step| step[1].abs()));
    let weight = |step: &[f64; 2]| step[1].abs().min(usual);
    let mut rest = steps.iter().map(weight).sum::<f64>() / 2.0;
    let middle = steps.iter().find(|step| {
        rest -= weight(step);
        rest <= 0.0
    });
    middle.map_or(0.0, |step| step[0] / step[1])
}

/// A difference of labels that is small within one well, however far several wells lie apart.
fn small_difference(energies: &[[f64; 2]]) -> f64 {
    let sample = spaced(energies, 100);
    let pairs = gdml_desc::pairs::iter(sample.len());
    quantile(pairs.map(|(a, b)| (sample[a][0] - sample[b][0]).abs()), 0.1)
}
