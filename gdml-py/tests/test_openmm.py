"""Models in OpenMM, through `PythonForce`."""

import numpy as np
import pytest

from hosts import SKEWED, periodic_water
from support import close, require

require("ase", "openmm")

import openmm
from openmm import app, unit

from gdml.interfaces.openmm import create_force
from gdml.predict import GDMLPredict

pytestmark = pytest.mark.filterwarnings("ignore::gdml.GDMLWarning")

KCAL = unit.kilocalorie_per_mole


def topology_of(z, box=None):
    topology = app.Topology()
    residue = topology.addResidue("ALL", topology.addChain())
    for number in z:
        topology.addAtom("X", app.Element.getByAtomicNumber(number) if number else None, residue)
    if box is not None:
        topology.setPeriodicBoxVectors(box * unit.angstrom)
    return topology


def system_of(model, topology, **options):
    system = openmm.System()
    for atom in topology.atoms():
        system.addParticle(atom.element.mass if atom.element else 1)
    system.addForce(create_force(model, topology, **options))
    return system


def context_of(system, positions, platform="Reference"):
    integrator = openmm.VerletIntegrator(0.2 * unit.femtosecond)
    context = openmm.Context(system, integrator, openmm.Platform.getPlatformByName(platform))
    context.setPositions(np.array(positions) * unit.angstrom)
    return context


def energy_and_forces(context):
    state = context.getState(energy=True, forces=True)
    forces = state.getForces(asNumpy=True).value_in_unit(KCAL / unit.angstrom)
    return state.getPotentialEnergy().value_in_unit(KCAL), forces


@pytest.mark.parametrize("platform", ["Reference", "CPU"])
@pytest.mark.parametrize("box", [None, SKEWED / 10])
def test_the_first_forces_are_ours_in_any_box(platform, box, model, ethanol):
    (E,), (F,) = GDMLPredict(model).predict(ethanol["R"][0])
    system = system_of(model, topology_of(ethanol["z"], box))
    assert not system.usesPeriodicBoundaryConditions()
    energy, forces = energy_and_forces(context_of(system, ethanol["R"][0], platform))
    close(energy, E, 1e-5)
    close(forces.ravel(), F, 1e-5)


def test_verlet_keeps_the_total_energy(model_path, ethanol):
    context = context_of(system_of(model_path, topology_of(ethanol["z"])), ethanol["R"][0])
    context.setVelocitiesToTemperature(300, 1)
    energies = []
    for _ in range(100):
        context.getIntegrator().step(20)
        state = context.getState(energy=True)
        kinetic = state.getKineticEnergy().value_in_unit(KCAL)
        energies.append((kinetic + state.getPotentialEnergy().value_in_unit(KCAL), kinetic))
    total, kinetic = np.ptp(energies, axis=0)
    print(f"total energy within {total:.4f} kcal/mol, kinetic within {kinetic:.1f}")
    assert kinetic > 2
    assert total < 0.05


def test_a_model_acts_on_the_listed_particles_also_after_serialisation(model, ethanol):
    R, topology = ethanol["R"][0], topology_of([*ethanol["z"][::-1], 0])
    system = system_of(model, topology, particles=range(8, -1, -1))
    system = openmm.XmlSerializer.deserialize(openmm.XmlSerializer.serialize(system))
    F = GDMLPredict(model).predict(R)[1].reshape(9, 3)
    forces = energy_and_forces(context_of(system, [*R[::-1], [5, 5, 5]]))[1]
    close(forces, [*F[::-1], [0, 0, 0]], 1e-5)


def test_a_many_body_sum_takes_the_contexts_box(water_models, hexamers):
    water = periodic_water(water_models, hexamers)
    system = system_of(water.expansion, topology_of(hexamers[0], 30 * np.eye(3)))
    context = context_of(system, water.positions)
    context.setPeriodicBoxVectors(*SKEWED / 10)
    energy, forces = energy_and_forces(context)
    close(energy, water.energy, 0.02)
    close(forces, water.forces, 0.02)


def test_a_periodic_model_takes_the_box_and_needs_one(model, ethanol):
    periodic, R = model | {"lattice": 30 * np.eye(3)}, ethanol["R"][0]
    context = context_of(system_of(periodic, topology_of(ethanol["z"], SKEWED)), R)
    context.setPeriodicBoxVectors(*SKEWED / 10)
    context.setPositions((R + np.eye(9)[:, [4]] * SKEWED[2]) * unit.angstrom)
    close(energy_and_forces(context)[1].ravel(), GDMLPredict(model).predict(R)[1][0], 1e-5)
    with pytest.raises(ValueError, match="the model is periodic"):
        create_force(periodic, topology_of(ethanol["z"]))


def test_wrong_atoms_are_refused(model, ethanol):
    with pytest.raises(ValueError, match="atom 9 has no element"):
        create_force(model, topology_of([*ethanol["z"], 0]))
    with pytest.raises(ValueError, match="particles has 9, but the atoms are 0 to 8"):
        create_force(model, topology_of(ethanol["z"]), particles=range(1, 10))
    context = context_of(system_of(model, topology_of([7, *ethanol["z"][1:]])), ethanol["R"][0])
    with pytest.raises(openmm.OpenMMException, match="the model"):
        energy_and_forces(context)
