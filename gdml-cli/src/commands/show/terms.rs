//! The rows of a local kernel.

use gdml_desc::{Term, elements};
use gdml_io::Hyperparameters;
use serde_json::json;

use super::sheet::{Sheet, rounded};
use crate::count::count;

/// A site of more atoms is given by its formula.
const MOST_LISTED: usize = 10;

impl Sheet {
    pub(super) fn local_kernel(&mut self, choices: &Hyperparameters) {
        let Hyperparameters { kernel, regularization, energy_weight, terms, .. } = choices;
        let weight =
            (*energy_weight != 1.0).then(|| format!(", energy weight {}", rounded(*energy_weight)));
        self.row(
            "Kernel",
            format!("{kernel}, {}, lam {regularization:.1e}{}", count(terms.len(), "term"), weight.unwrap_or_default()),
            json!({"kernel": kernel.to_string(), "sig": null, "lam": regularization, "energy_weight": energy_weight}),
        );
    }

    /// A table of the terms, those that carry most first. The JSON has them in the file's order.
    pub(super) fn terms(&mut self, terms: &[Term], atomic_numbers: &[u8]) {
        if terms.is_empty() {
            return;
        }
        let entry = |term: &Term| {
            json!({
                "family": term.family,
                "n_atoms": term.n_atoms(),
                "n_sites": term.sites.len(),
                "n_symmetries": term.symmetries.len(),
                "rank": term.rank(),
                "amplitude": term.amplitude,
                "share": term.share,
                "sites": term.sites,
            })
        };
        self.data(json!({"terms": terms.iter().map(entry).collect::<Vec<_>>()}));

        let width = terms.iter().map(|term| term.family.len()).fold("family".len(), usize::max);
        let heading = "sites  symmetries  rank  atoms of the first site";
        self.line("Terms", format!(" share  {:width$}  {heading}", "family"));
        let mut terms: Vec<_> = terms.iter().collect();
        terms.sort_by(|a, b| b.share.total_cmp(&a.share));
        for term @ Term { family, sites, symmetries, share, .. } in terms {
            let counts =
                format!("{:>5}  {:>10}  {:>4}", sites.len(), symmetries.len(), term.rank());
            let atoms = name_site(&sites[0], atomic_numbers);
            self.line("", format!("{:5.1}%  {family:width$}  {counts}  {atoms}", 100.0 * share));
        }
    }
}

fn name_site(atoms: &[usize], atomic_numbers: &[u8]) -> String {
    if atoms.len() > MOST_LISTED {
        let own: Vec<u8> = atoms.iter().map(|&atom| atomic_numbers[atom]).collect();
        return format!("{} atoms, {}", atoms.len(), elements::formula(&own));
    }
    let name =
        |&atom: &usize| format!("{}{atom}", elements::symbol(atomic_numbers[atom]).unwrap_or("X"));
    atoms.iter().map(name).collect::<Vec<_>>().join(" ")
}
