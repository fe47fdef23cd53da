"""Forces for an OpenMM system, through `PythonForce`."""

from collections.abc import Sequence
from typing import Any

from gdml._calculator import units
from gdml._guest import AnyModel, Guest, chosen
from gdml._typing import Floats

try:
    from openmm import PythonForce
    from openmm.unit import nanometer
except ImportError as error:
    raise ImportError("this needs OpenMM 8.6 or later: pip install 'gdml-rs[openmm]'") from error

__all__ = ["create_force"]


def create_force(
    model: AnyModel, topology: Any, *, particles: Sequence[int] | None = None
) -> PythonForce:
    """A model's energy and forces, for `System.addForce`. It can be serialised with the system.

    `model` is a model, its path, an `mbePredict`, or one of gdml's ASE calculators. It acts on the
    atoms of the `openmm.app.Topology` that `particles` lists, in that order, or else on all. If the
    topology has a box, a periodic or many-body model takes the context's box at every step.

    Elements that are not the model's are an `OpenMMException` at the first evaluation.
    """
    atoms = list(topology.atoms())
    if not atoms:
        raise ValueError("the topology has no atoms")
    indices = chosen(particles, range(len(atoms)), "particles")
    for index in indices:
        if atoms[index].element is None:
            raise ValueError(f"atom {index} has no element: leave it out of `particles`")
    numbers = [atoms[index].element.atomic_number for index in indices]
    periodic = [topology.getPeriodicBoxVectors() is not None] * 3
    guest = Guest(model, numbers, periodic, units.nm, units.kJ / units.mol)
    force = PythonForce(_Computation(guest))
    force.setName("gdml")
    force.setParticles(indices)
    # OpenMM may wrap the positions for a periodic force, which would tear a molecule apart.
    force.setUsesPeriodicBoundaryConditions(guest.uses_box)
    return force


class _Computation:
    """The callback. Unlike a closure, it can be pickled."""

    def __init__(self, guest: Guest) -> None:
        self.guest = guest

    def __call__(self, state: Any) -> tuple[float, Floats]:
        positions, box = state.getPositions(asNumpy=True).value_in_unit(nanometer), None
        if self.guest.uses_box:
            box = state.getPeriodicBoxVectors(asNumpy=True).value_in_unit(nanometer)
        return self.guest.evaluate(positions, box)[:2]
