"""From one geometry and a calculator to a model, in one call."""

import json
import os
from collections.abc import Callable
from typing import Any

from gdml import _native, _records, _start
from gdml._progress import report_done, watch
from gdml._training import _check_memory
from gdml._typing import Callback, FilePath, Floats


def learn(
    start: Any,
    calculator: Any,
    out: FilePath,
    *,
    temperature: float,
    budget: int,
    target_error: float | None = None,
    sampling_temperature: float | None = None,
    pick: str = "uncertain",
    jobs: int = 1,
    timeout: float | None = None,
    quick: bool = False,
    seed: int = 0,
    overwrite: bool = False,
    max_memory: float | None = None,
    max_processes: int | None = None,
    callback: Callback | None = None,
) -> dict[str, Any]:
    """Learns a model in eV and Å on the fly, as `gdml learn` does, and writes it to `out`.

    `start` is an `ase.Atoms`, a dataset or its path. `calculator` is an ASE calculator, which sees
    copies of such atoms with their charges and magnetic moments. Or it is a command line with
    `{input}` and `{output}`; only that takes `jobs` and `timeout`.

    It stops after `budget` calculations, or after a round whose force MAE is below `target_error`
    in eV/Å. Every label is kept in a folder beside `out` as it arrives, and the same call carries on.

    The result holds the `model` as a dict, the path of its `labels`, `met_target`, and the `rounds`.
    The last round's `force_mae` is that of frames which were predicted before they were labelled.

    A calculation that raises an exception is passed over with a warning. Five in a row raise a
    `RuntimeError`.
    """
    _check_memory(max_memory)
    frames, is_command = _start.members_of(start), isinstance(calculator, str)
    if not is_command and not hasattr(calculator, "get_forces"):
        raise TypeError(f"expected an ASE calculator or a command, not {type(calculator).__name__}")
    if not is_command and (jobs != 1 or timeout is not None):
        raise ValueError("an ASE calculator runs in this process, so it takes no jobs or timeout")
    name = os.fspath(out)
    settings = {
        "calculator": calculator if is_command else type(calculator).__name__,
        "function": None if is_command else _labeller(calculator, start, frames),
        "out": name if name.lower().endswith(".npz") else f"{name}.npz",
        "temperature": temperature,
        "budget": budget,
        "target_error": target_error,
        "sampling_temperature": sampling_temperature,
        "pick": pick,
        "jobs": jobs,
        "timeout": timeout,
        "quick": bool(quick),
        "seed": seed,
        "overwrite": bool(overwrite),
        "gigabytes": max_memory,
    }
    packed, following = _records.pack_dataset(frames), watch(max_processes, callback)
    model, labels, rounds, met_target = _native.learn(packed, settings, following)
    report_done(callback, "Learning")
    return {
        "model": _records.unpack(model),
        "labels": os.fspath(labels),
        "rounds": json.loads(rounds),
        "met_target": met_target,
    }


def _labeller(
    calculator: Any, start: Any, frames: dict[str, Any]
) -> Callable[[Floats], tuple[float, Floats]]:
    from ase import Atoms

    template = start if isinstance(start, Atoms) else Atoms(frames["z"])
    if template is not start and "lattice" in frames:
        angstroms = _native.length_factor(_records.text(frames.get("r_unit", "Ang")), "Ang")
        template.cell, template.pbc = frames["lattice"].T * angstroms, True

    def label(positions: Floats) -> tuple[float, Floats]:
        atoms = template.copy()
        atoms.positions, atoms.calc = positions.reshape(-1, 3), calculator
        # Forces first: a program that is asked for the energy alone would have to run again.
        forces = atoms.get_forces()
        # With smearing, the forces are the gradient of the free energy.
        free_energy = getattr(calculator, "results", {}).get("free_energy")
        return atoms.get_potential_energy() if free_energy is None else free_energy, forces

    return label
