"""Many-body expansions: sums of models of monomers, dimers, trimers and so on."""

import copy
import functools
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gdml import _expansion, _fragments, _layout, _native, _ray
from gdml._contributions import gen_r_entity_combs, gen_r_idxs_worker, mbe_contrib, mbe_worker
from gdml._expansion import Structure
from gdml._fragments import Sums
from gdml._typing import Floats, Integers
from gdml.alchemy import mbeAlchemyScale
from gdml.periodic import Cell
from gdml.predictors import predict_gdml, predict_gdml_decomp
from gdml.stress import to_voigt
from gdml.utils import get_R_slice

__all__ = [
    "decomp_to_total",
    "gen_r_entity_combs",
    "gen_r_idxs_worker",
    "mbePredict",
    "mbe_contrib",
    "mbe_worker",
]


class mbePredict:
    """Predicts structures of any number of molecules, in the models' units.

    `predict_model` evaluates some fragments with one model. It is `predict_gdml`, or for the methods
    that decompose `predict_gdml_decomp`, or a function with the same arguments as those.

    With `use_ray`, `n_workers` workers of the cluster at `ray_address` share the frames, or if there
    are too few of those the fragments, `wkr_chunk_size` at a time. Without it, threads do.

    `compute_stress` adds W / V to the results in a `periodic_cell`, with W = Σ r ⊗ F. As in mbGDML
    that has the sign of a pressure. These attributes shape it:

    - `virial_form`: `"group"` is exact, and `"finite_diff"` strains the cell by `finite_diff_dh`.
    - `only_normal_stress` drops the shear. With it, `box_scaling_type = "isotropic"` averages the rest.
    - `use_voigt` gives the components xx, yy, zz, yz, xz, xy.

    In the methods, `Z` holds the N elements, `entity_ids` the molecule of each atom, and `comp_ids` the
    component of each molecule. A molecule's atoms may be in any order: the bonds of a call's first
    frame match them to its models'.
    """

    def __init__(
        self,
        models: Sequence[Any],
        predict_model: Callable[..., Any],
        use_ray: bool = False,
        n_workers: int = 1,
        ray_address: str = "auto",
        wkr_chunk_size: int | None = None,
        alchemy_scalers: Sequence[mbeAlchemyScale] | None = None,
        periodic_cell: Cell | None = None,
        compute_stress: bool = False,
    ) -> None:
        self.models = models
        self.predict_model = predict_model
        self.use_ray = use_ray
        self.n_workers = n_workers
        self.wkr_chunk_size = wkr_chunk_size
        self.alchemy_scalers = [] if alchemy_scalers is None else alchemy_scalers
        self.periodic_cell = periodic_cell
        self.compute_stress = compute_stress
        self.virial_form = "group"
        self.finite_diff_dh = 2e-3
        self.use_voigt = False
        self.only_normal_stress = False
        self.box_scaling_type = "anisotropic"
        _expansion.common_units(models)
        if use_ray:
            if n_workers < 1 or (wkr_chunk_size is not None and wkr_chunk_size < 1):
                raise ValueError("n_workers and wkr_chunk_size must be at least 1")
            _ray.connect(ray_address)

    def predict(
        self, Z: ArrayLike, R: ArrayLike, entity_ids: ArrayLike, comp_ids: ArrayLike
    ) -> tuple[Floats, ...]:
        """The energies (M) and forces (M × N × 3) of one frame or many, and perhaps the stresses."""
        cell = self.periodic_cell
        frames = _layout.frames(R, np.size(Z))
        structure = Structure(Z, entity_ids, comp_ids, cell).matched_by(frames)
        E, F, W, _ = self._evaluate(structure, frames, self._wants_virial(), False)
        if cell is None or not self.compute_stress:
            return E, F
        stresses = [self._reduced(virial / cell.volume) for virial in W]
        return E, F, np.array([to_voigt(s) for s in stresses] if self.use_voigt else stresses)

    def predict_decomp(
        self, Z: ArrayLike, R: ArrayLike, entity_ids: ArrayLike, comp_ids: ArrayLike
    ) -> tuple[list[Floats], list[Floats], list[Integers], list[int]]:
        """The energies, forces, entities and order of all fragments of each model, by rising order.

        Each row of entities starts with its frame. Fragments that do not count have NaN.
        """
        models = sorted(self.models, key=lambda model: len(model.comp_ids))
        structure = Structure(Z, entity_ids, comp_ids, self.periodic_cell).matched_by(R)
        energies, forces, entities = [], [], []
        for model in models:
            parts = [
                self._decompose(model, structure, frame) for frame in _layout.frames(R, np.size(Z))
            ]
            energies.append(np.concatenate([part[0] for part in parts]))
            forces.append(np.concatenate([part[1] for part in parts]))
            numbered = [np.insert(part[2], 0, frame, axis=1) for frame, part in enumerate(parts)]
            entities.append(np.concatenate(numbered))
        return energies, forces, entities, [len(model.comp_ids) for model in models]

    def compute_nbody(
        self, Z: ArrayLike, R: ArrayLike, entity_ids: ArrayLike, comp_ids: ArrayLike, model: Any
    ) -> tuple[Any, ...]:
        """One model's energy and forces (N × 3) in one frame, and perhaps its virial W."""
        structure = Structure(Z, entity_ids, comp_ids, self.periodic_cell).matched_by(R)
        sums = self._sum_term(model, structure, np.asarray(R), self._wants_virial(), False)
        return sums[:3] if self._wants_virial() else sums[:2]

    def compute_nbody_decomp(
        self, Z: ArrayLike, R: ArrayLike, entity_ids: ArrayLike, comp_ids: ArrayLike, model: Any
    ) -> tuple[Floats, Floats, Integers]:
        """The energy, forces and entities of each fragment of one model in one frame.

        Fragments that do not count have NaN. As in mbGDML, alchemical scaling is not applied.
        """
        structure = Structure(Z, entity_ids, comp_ids, self.periodic_cell).matched_by(R)
        return self._decompose(model, structure, R)

    def get_avail_entities(
        self, comp_ids_r: ArrayLike, comp_ids_model: ArrayLike
    ) -> list[Integers]:
        """For each component of a model, the entities of a structure that are of it."""
        present = np.array([name.lower() for name in _expansion.names(comp_ids_r)], dtype=str)
        wanted = _expansion.names(comp_ids_model)
        return [np.flatnonzero(present == name.lower()) for name in wanted]

    def _decompose(
        self, model: Any, structure: Structure, R: ArrayLike
    ) -> tuple[Floats, Floats, Integers]:
        is_ours = self.predict_model in (predict_gdml, predict_gdml_decomp)
        if is_ours and not self.use_ray:
            return _fragments.decompose(model, structure, R, None)
        predict_model = self.predict_model
        extras = {} if structure.cell is None else {"periodic_cell": structure.cell}

        def work(combs: Integers) -> Any:
            if is_ours:
                return _fragments.decompose(model, structure, R, combs)
            return predict_model(structure.Z, R, structure.entity_ids, combs, model, **extras)

        E, F, combs = zip(*self._share(work, self._combinations(structure, model)), strict=True)
        return np.concatenate(E), np.concatenate(F), np.concatenate(combs)

    def _evaluate(
        self, structure: Structure, frames: Floats, virial: bool, novelty: bool
    ) -> tuple[Floats, ...]:
        """Energies, forces, virials and novelty scores. The last two count only if asked for."""
        native = self._native_sum(structure)
        if self.use_ray and len(frames) >= max(self.n_workers, 2):
            local = copy.copy(self)
            local.use_ray = False
            work = functools.partial(local._evaluate, structure, virial=virial, novelty=novelty)
            parts = _ray.run(work, np.array_split(frames, self.n_workers), self.n_workers)
            return tuple(np.concatenate(quantity) for quantity in zip(*parts, strict=True))
        if native is not None and not self.use_ray:
            E, F, W, scores = native.evaluate(frames, structure.vectors, virial, novelty, None)
        else:
            totals = [self._sum_frame(structure, frame, virial, novelty) for frame in frames]
            E, F, W, scores = (np.array([sums[k] for sums in totals]) for k in range(4))
        return E, F.reshape(frames.shape), W.reshape(-1, 3, 3), scores

    def _native_sum(self, structure: Structure) -> _native.ForceField | None:
        """The whole expansion, if none of its parts is the user's own."""
        if self.predict_model not in (predict_gdml, predict_gdml_decomp):
            return None
        scalers = self.alchemy_scalers or ()
        linear = [scaler for scaler in scalers if _expansion.is_native_scaler(scaler)]
        # It is built in any case, since it checks the structure against the models.
        whole = _expansion.expansion(
            self.models, structure, linear, partial=False, strain=self._strain()
        )
        criteria = map(_expansion.has_native_criteria, self.models)
        return whole.force_field() if len(linear) == len(scalers) and all(criteria) else None

    def _sum_frame(self, structure: Structure, R: Floats, virial: bool, novelty: bool) -> Sums:
        terms = (self._sum_term(model, structure, R, virial, novelty) for model in self.models)
        return functools.reduce(Sums.plus, terms, Sums.zero(len(R)))

    def _sum_term(
        self, model: Any, structure: Structure, R: Floats, virial: bool, novelty: bool
    ) -> Sums:
        if virial and (step := self._strain()) is not None:
            sums = self._sum_term(model, structure, R, False, novelty)
            return sums._replace(virial=self._strain_virial(model, structure, R, step))
        Z, entity_ids, cell = structure.Z, structure.entity_ids, structure.cell
        predict_model, scalers = self.predict_model, self.alchemy_scalers or []

        def ours(combs: Integers) -> Sums:
            options = {"virial": virial, "novelty": novelty}
            return _fragments.total(model, structure, R, combs, scalers, **options)

        def theirs(combs: Integers) -> Sums:
            extras = {"alchemy_scalers": scalers} | ({"compute_virial": True} if virial else {})
            listed = (tuple(entities) for entities in combs.tolist())
            E, F, *W = predict_model(Z, R, entity_ids, listed, model, cell, **extras)
            if virial and not W:
                raise ValueError("predict_model gives no virial: set virial_form = 'finite_diff'")
            return Sums(E, F, W[0] if virial else np.zeros((3, 3)))

        if predict_model in (predict_gdml, predict_gdml_decomp):
            nearby = _expansion.expansion([model], structure).fragments(R, structure.vectors)
            parts = self._share(ours, nearby.reshape(-1, model.nbody_order) + structure.first)
        else:
            parts = self._share(theirs, self._combinations(structure, model))
        return functools.reduce(Sums.plus, parts)

    def _strain_virial(self, model: Any, structure: Structure, R: Floats, step: float) -> Floats:
        """-dE/d(strain), for the sums that call back into Python."""

        def energy(strain: Floats) -> float:
            shape, cell = np.eye(3) + strain, structure.cell
            cell = cell and Cell(cell.cell_v @ shape, cell.cutoff)
            return self._sum_term(model, structure._replace(cell=cell), R @ shape, False, False)[0]

        virial = np.zeros((3, 3))
        for i, j in itertools.combinations_with_replacement(range(3), 2):
            strain = np.zeros((3, 3))
            np.add.at(strain, ([i, j], [j, i]), step / 2)
            virial[i, j] = virial[j, i] = (energy(-strain) - energy(strain)) / (2 * step)
        return virial

    def _combinations(self, structure: Structure, model: Any) -> Integers:
        available = self.get_avail_entities(structure.components or (), model.comp_ids)
        table = _fragments.as_table(_fragments.combinations(available), len(available))
        return table + structure.first

    def _share(self, work: Callable[[Integers], Any], combs: Integers) -> Iterable[Any]:
        if not self.use_ray or len(combs) == 0:
            return [work(combs)]
        size = self.wkr_chunk_size or math.ceil(len(combs) / self.n_workers)
        return _ray.run(work, np.split(combs, range(size, len(combs), size)), self.n_workers)

    def _wants_virial(self) -> bool:
        return bool(self.compute_stress) and self.periodic_cell is not None

    def _strain(self) -> float | None:
        if self.virial_form not in ("group", "finite_diff"):
            raise ValueError(f"virial_form is 'group' or 'finite_diff', not {self.virial_form!r}")
        return self.finite_diff_dh if self.virial_form == "finite_diff" else None

    def _reduced(self, tensor: Floats) -> Floats:
        """A stress without the components that are not wanted."""
        forms = {"anisotropic": "normal", "isotropic": "isotropic"}
        if self.box_scaling_type not in forms:
            raise ValueError(
                f"box_scaling_type is one of {[*forms]}: not {self.box_scaling_type!r}"
            )
        if self.only_normal_stress:
            return _native.reduce_stress(tensor, forms[self.box_scaling_type]).reshape(3, 3)
        return tensor


def decomp_to_total(
    E_nbody: Floats,
    F_nbody: Floats,
    entity_ids: ArrayLike,
    entity_combs: Integers,
    use_ray: bool = False,
    n_workers: int = 1,
    ray_address: str = "auto",
) -> tuple[Floats, Floats]:
    """Sums one order of `predict_decomp` to energies (M) and forces (M × N × 3), in this process."""
    n_frames = int(np.max(entity_combs[:, 0], initial=-1)) + 1
    E, F = np.zeros(n_frames), np.zeros((n_frames, np.size(entity_ids), 3))
    for index in np.flatnonzero(~np.isnan(E_nbody)):
        frame, *entities = entity_combs[index]
        E[frame] += E_nbody[index]
        F[frame, get_R_slice(entities, entity_ids)] += F_nbody[index]
    return E, F
