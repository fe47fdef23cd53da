//! The members of a model, in every version of sGDML.

use gdml_desc::pairs;

use super::{NpzWriter, common};
use crate::arrays::pickle::Value;
use crate::arrays::{Array, Dtype, Extras, wrong_shape};
use crate::{Deviation, EnergyUse, Error, Errors, Model, Remedy, SolverFacts};

/// The name of the weights in a model that sGDML would evaluate wrongly. Without its own name for
/// them, no version of sGDML or mbGDML can predict.
const OWN_WEIGHTS: &str = "gdml_R_d_desc_alpha";

impl Model {
    pub(crate) fn from_members(mut members: Extras) -> Result<Self, Error> {
        members.discard(common::PREAMBLE);
        let atomic_numbers = common::elements_of(&mut members)?;
        let (n_atoms, n_pairs) = (atomic_numbers.len(), pairs::count(atomic_numbers.len()));
        let descriptors = members.require(members.spelling(&["R_desc", "Rt_desc"]), |array| {
            if !matches!(array.shape[..], [rows, _] if rows == n_pairs && array.len() > 0) {
                return Err(wrong_shape(&array, &format!("{n_pairs} atom pairs × frames")));
            }
            Ok(transposed(&array.into_floats()?, n_pairs))
        })?;
        let weights_name = members.spelling(&["R_d_desc_alpha", "Rt_d_desc_alpha", OWN_WEIGHTS]);
        let weights = members.require(weights_name, |array| match array.shape[..] {
            [_, width] | [_, width, 1] if width == n_pairs => array.into_floats(),
            _ => Err(wrong_shape(&array, &format!("frames × {n_pairs} atom pairs"))),
        })?;
        let hyperparameters = common::hyperparameters(&mut members, n_atoms)?;
        let has_legacy_cutoff = hyperparameters.cutoff.is_some() && weights_name != OWN_WEIGHTS;
        if has_legacy_cutoff {
            tracing::warn!(
                remedy = Remedy::Cutoff.field(),
                "this model has sGDML 0.4's interaction cutoff, whose Jacobian is not the \
                 derivative of its descriptor. gdml uses the true derivative: energies are the \
                 same as there, but forces differ where atoms are near the cutoff. Train it again \
                 with its cutoff for the best forces"
            );
        }
        let alphas_e = members.take("alphas_E", Array::into_floats)?;
        let energy_use = match members.take("use_E", Array::into_flag)? {
            _ if alphas_e.is_some() => EnergyUse::Constrained,
            Some(false) => EnergyUse::Unused,
            _ => EnergyUse::Offset,
        };
        let model = Self {
            atomic_numbers,
            lattice: common::lattice(&mut members)?,
            permutations: permutations(&mut members, n_atoms)?,
            hyperparameters,
            origin: common::origin(&mut members, n_atoms)?,
            descriptors,
            weights,
            alphas_f: members.take("alphas_F", Array::into_floats)?.unwrap_or_default(),
            alphas_e,
            offset: members.take("c", Array::into_number)?.unwrap_or(0.0),
            scale: members.take("std", Array::into_number)?.unwrap_or(1.0),
            energy_use,
            use_compression: members.take("use_cprsn", Array::into_flag)?.unwrap_or(false),
            errors: Errors {
                forces: deviation(&mut members, 'f')?,
                energies: deviation(&mut members, 'e')?,
                n_test: members.take("n_test", Array::into_count)?.unwrap_or(0),
                test_fingerprint: members.take("md5_test", Array::into_text)?,
            },
            solver: solver(&mut members, n_atoms)?,
            novelty_scale: members.take("gdml_novelty_scale", Array::into_number)?,
            extras: members,
            has_legacy_cutoff,
        };
        model.check().map(|()| model)
    }

    pub(crate) fn add_members(&self, npz: &mut NpzWriter<'_>) -> Result<(), Error> {
        self.check()?;
        let mut choices = self.hyperparameters.clone();
        choices.cutoff.take_if(|_| self.has_legacy_cutoff);
        let (kind, weights_name) = if choices.suits_sgdml() {
            ("m", "R_d_desc_alpha")
        } else {
            ("gdml_model", OWN_WEIGHTS)
        };
        npz.preamble_with(kind, choices.kernel)?;
        npz.molecule(&self.atomic_numbers, Dtype::INTEGER, self.lattice.as_ref())?;
        npz.permutations(&self.permutations)?;
        let linear = linear_pair_permutations(&self.permutations)?;
        npz.integers("tril_perms_lin", &[linear.len()], linear)?;
        npz.hyperparameters(&self.hyperparameters)?;
        npz.origin(&self.origin)?;

        let (n_train, n_pairs) = (self.n_train(), pairs::count(self.n_atoms()));
        npz.floats("R_desc", &[n_pairs, n_train], &transposed(&self.descriptors, n_train))?;
        npz.floats(weights_name, &[n_train, n_pairs], &self.weights)?;
        if !self.alphas_f.is_empty() {
            npz.floats("alphas_F", &[self.alphas_f.len()], &self.alphas_f)?;
        }
        if let Some(alphas) = &self.alphas_e {
            npz.floats("alphas_E", &[n_train], alphas)?;
        }
        npz.number("c", self.offset)?;
        npz.number("std", self.scale)?;
        npz.flag("use_E", self.energy_use != EnergyUse::Unused)?;
        npz.flag("use_cprsn", self.use_compression)?;

        npz.deviation("f_err", self.errors.forces)?;
        if self.energy_use != EnergyUse::Unused {
            npz.deviation("e_err", self.errors.energies)?;
        }
        npz.count("n_test", self.errors.n_test)?;
        npz.fingerprint("md5_test", self.errors.test_fingerprint.as_deref())?;
        npz.number("gdml_novelty_scale", self.novelty_scale)?;
        npz.solver(&self.solver, label_norm(&self.extras))?;
        npz.closing(&self.extras)
    }
}

impl NpzWriter<'_> {
    /// sGDML has NaN for errors that are not yet measured.
    fn deviation(&mut self, name: &str, deviation: Option<Deviation>) -> Result<(), Error> {
        let Deviation { mae, rmse } =
            deviation.unwrap_or(Deviation { mae: f64::NAN, rmse: f64::NAN });
        let entry = |key: &str, value| (Value::Text(key.to_owned()), Value::Number(value));
        self.object(name, &Value::Dict(vec![entry("mae", mae), entry("rmse", rmse)]))
    }

    /// sGDML stores the absolute residual beside the norm of the labels.
    fn solver(&mut self, solver: &SolverFacts, label_norm: f64) -> Result<(), Error> {
        self.text("solver_name", &solver.name)?;
        self.number("solver_tol", solver.tolerance)?;
        self.count("solver_iters", solver.iterations)?;
        self.number("solver_resid", solver.residual.map(|residual| residual * label_norm))?;
        self.number("norm_y_train", solver.residual.and(Some(label_norm)))?;
        self.count("gdml_n_inducing", solver.n_inducing)?;
        self.flag("gdml_converged", solver.converged)
    }
}

/// The transpose of a matrix of `n_rows` rows.
fn transposed(matrix: &[f64], n_rows: usize) -> Vec<f64> {
    let n_columns = matrix.len() / n_rows;
    (0..n_columns).flat_map(|column| matrix[column..].iter().step_by(n_columns)).copied().collect()
}

/// `tril_perms_lin`: entry k P + p is p D plus the image of pair k under permutation p.
fn linear_pair_permutations(permutations: &[Vec<usize>]) -> Result<Vec<usize>, Error> {
    let images: Vec<_> =
        permutations.iter().map(|p| pairs::permutation(p)).collect::<Result<_, _>>()?;
    let n_pairs = images.first().map_or(0, Vec::len);
    let entries = |k| {
        images.iter().enumerate().map(move |(p, image): (_, &Vec<usize>)| p * n_pairs + image[k])
    };
    Ok((0..n_pairs).flat_map(entries).collect())
}

/// The atom permutations behind `tril_perms_lin`, which is what sGDML evaluates.
fn permutations(members: &mut Extras, n_atoms: usize) -> Result<Vec<Vec<usize>>, Error> {
    let stated = members.take("perms", common::permutations)?;
    let evaluated = members.take("tril_perms_lin", |array| {
        let linear = array.into_indices()?;
        let agrees =
            |atoms: &Vec<_>| linear_pair_permutations(atoms).is_ok_and(|own| own == linear);
        stated
            .clone()
            .filter(agrees)
            .or_else(|| recover(&linear, n_atoms).filter(agrees))
            .ok_or_else(|| {
                Error::Malformed("it does not describe permutations of the atoms".into())
            })
    })?;
    Ok(evaluated.or(stated).unwrap_or_else(|| vec![(0..n_atoms).collect()]))
}

/// An atom's image is the one that the images of two of its pairs share.
fn recover(linear: &[usize], n_atoms: usize) -> Option<Vec<Vec<usize>>> {
    let all_pairs: Vec<_> = pairs::iter(n_atoms).collect();
    let n_permutations = linear.len() / all_pairs.len();
    let image = |p: usize, atom: usize| {
        if n_atoms == 2 {
            return Some(atom);
        }
        let [(a, b), (c, d)] = [1, 2].map(|step| {
            let pair = pairs::index(atom, (atom + step) % n_atoms);
            all_pairs[linear[pair * n_permutations + p] % all_pairs.len()]
        });
        [a, b].into_iter().find(|&shared| shared == c || shared == d)
    };
    (0..n_permutations).map(|p| (0..n_atoms).map(|atom| image(p, atom)).collect()).collect()
}

/// The errors in forces (`f`) or energies (`e`): a pickled dict, or at first two numbers.
fn deviation(members: &mut Extras, letter: char) -> Result<Option<Deviation>, Error> {
    let pickled = members.take(&format!("{letter}_err"), |array| array.objects())?;
    let mut measure = |key: &str| {
        let plain = members.take(&format!("{letter}_{key}"), Array::into_number)?;
        let entry = pickled.as_ref().and_then(|dicts| dicts.first()?.get(key)?.number());
        Ok::<_, Error>(entry.or(plain).filter(|value| value.is_finite()))
    };
    Ok(measure("mae")?.zip(measure("rmse")?).map(|(mae, rmse)| Deviation { mae, rmse }))
}

fn label_norm(members: &Extras) -> f64 {
    let norm = members.floats("norm_y_train").and_then(|mut norm| norm.pop());
    norm.filter(|norm| norm.is_normal()).unwrap_or(1.0)
}

fn solver(members: &mut Extras, n_atoms: usize) -> Result<SolverFacts, Error> {
    let name = members.take("solver_name", Array::into_text)?;
    let tolerance = members.take("solver_tol", Array::into_number)?;
    let norm = label_norm(members);
    let residual =
        members.take("solver_resid", Array::into_number)?.map(|residual| residual / norm);
    let inducing_columns = members.get("inducing_pts_idxs").map(Array::len);
    let n_inducing = members.take("gdml_n_inducing", Array::into_count)?;
    let within_tolerance = residual.zip(tolerance).is_none_or(|(reached, aim)| reached <= aim);
    Ok(SolverFacts {
        name: name.unwrap_or_else(|| SolverFacts::default().name),
        tolerance,
        iterations: members.take("solver_iters", Array::into_count)?,
        residual,
        n_inducing: n_inducing.or(inducing_columns.map(|columns| columns.div_ceil(3 * n_atoms))),
        converged: members.take("gdml_converged", Array::into_flag)?.unwrap_or(within_tolerance),
    })
}
