"""Molecular dynamics, in one call."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from gdml import _expansion, _native, _records, _start
from gdml._log import warn
from gdml._progress import report_done, watch
from gdml._typing import Callback, FilePath, Record
from gdml.mbe import mbePredict
from gdml.periodic import Cell


def md(
    model: Record | mbePredict,
    start: Any,
    out: FilePath,
    *,
    temperature: float,
    steps: int,
    thermostat: str = "langevin",
    dt: float = 0.5,
    friction: float = 2.0,
    every: int = 10,
    replicas: int = 1,
    beads: int = 1,
    masses: Mapping[str | int, float] | None = None,
    max_novelty: float = 2.0,
    seed: int = 0,
    report: FilePath | None = None,
    overwrite: bool = False,
    max_processes: int | None = None,
    callback: Callback | None = None,
) -> dict[str, Any]:
    """Runs dynamics into the xyz or npz file `out`, as `gdml md` does, and returns its summary.

    `model` is a model, its path, or an `mbePredict`. `start` is an `ase.Atoms`, a dataset or its
    path. `temperature` is in K, `dt` in fs and `friction` in 1/ps. `masses` maps symbols or atoms,
    counted from 0, to daltons; the masses of an `ase.Atoms` that has its own come first.

    The same call carries on from the checkpoint beside `out`, also with more `steps`. The summary
    has the keys of `gdml md --json`. Its `spectrum` is an array of wavenumbers in cm⁻¹ and densities.

    Raises `RuntimeError` if an atom flies off or the novelty stays above `max_novelty`. `out` then
    ends with the last sound frame.
    """
    frames = _start.members_of(start)
    if isinstance(model, mbePredict):
        r_unit, e_unit = _units(_expansion.common_units(model.models))
        force_field = _many_body(model, frames, r_unit)
    else:
        loaded = _native.Model(_records.pack(model))
        (r_unit, e_unit), force_field = _units(loaded.units), loaded.force_field()
        if order := loaded.order_in(_records.pack_dataset(frames)):
            force_field = force_field.reordered(order)
    own_masses = getattr(start, "arrays", {}).get("masses", ())
    isotopes = [*enumerate(own_masses), *(masses or {}).items()]
    settings = {
        "temperature": temperature,
        "steps": steps,
        "out": out,
        "thermostat": thermostat,
        "dt": dt,
        "friction": friction,
        "every": every,
        "replicas": replicas,
        "beads": beads,
        "masses": [f"{atoms}={float(mass)}" for atoms, mass in isotopes],
        "max_novelty": max_novelty,
        "seed": seed,
        "report": report,
        "overwrite": bool(overwrite),
        "r_unit": r_unit,
        "e_unit": e_unit,
    }
    packed, following = _records.pack_dataset(frames), watch(max_processes, callback)
    text, instability = _native.run_dynamics(force_field, packed, settings, following)
    if instability is not None:
        raise RuntimeError(f"{instability}. {out} keeps the sound frames")
    report_done(callback, "Dynamics", f"to step {steps}")
    summary = json.loads(text)
    spectrum = np.reshape(summary["spectrum"], (-1, 2))
    return summary | {"spectrum": spectrum, "r_unit": r_unit, "e_unit": e_unit}


def _units(stated: tuple[str | None, str | None]) -> tuple[str, str]:
    length, energy = stated[0] or "Ang", stated[1] or "kcal/mol"
    if None in stated:
        warn(f"the model does not state its units: assuming {energy} and {length}")
    return length, energy


def _many_body(model: mbePredict, frames: dict[str, Any], r_unit: str) -> _native.ForceField:
    """The expansion for these frames. If they have no cell, they get that of the model."""
    factor = _native.length_factor(_records.text(frames.get("r_unit", r_unit)), r_unit)
    cell = model.periodic_cell
    if "lattice" in frames:
        cell = Cell(frames["lattice"].T * factor)
    elif cell is not None:
        frames["lattice"] = cell.cell_v.T / factor
    entities: tuple[Any, Any] = frames.get("entity_ids"), frames.get("comp_ids")
    first = frames["R"][0] * factor
    if entities[0] is None:
        entities = _expansion.find_entities(model.models, frames["z"], first, cell)
    structure = _expansion.Structure(frames["z"], *entities, cell)
    force_field = model._native_sum(structure.matched_by(first))
    if force_field is None:
        raise ValueError(
            "gdml.md cannot call your own predict_model, criteria or switching function: use ASE"
        )
    return force_field
