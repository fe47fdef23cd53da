"""Structures for the tests in LAMMPS and OpenMM, with our own answers in kcal/mol and Å."""

from typing import NamedTuple

import numpy as np

from gdml.mbe import mbePredict
from gdml.periodic import Cell
from gdml.predictors import predict_gdml
from gdml.utils import get_comp_ids, get_entity_ids

# In the form that both programs ask of a triclinic box.
SKEWED = np.array([[18.0, 0, 0], [3, 19, 0], [-2, 4, 20]])


class Water(NamedTuple):
    expansion: mbePredict
    positions: np.ndarray
    energy: float
    forces: np.ndarray
    virial: np.ndarray


def periodic_water(models, hexamers):
    """Six waters, of which one is next to the others only through the walls of `SKEWED`."""
    positions = hexamers[1][0] - hexamers[1][0].mean(axis=0)
    positions[3:6] += SKEWED[1] - SKEWED[2]
    periodic = mbePredict(models[:2], predict_gdml, periodic_cell=Cell(SKEWED), compute_stress=True)
    entities = get_entity_ids(3, 6), get_comp_ids("h2o", 6)
    (E,), (F,), (pressure,) = periodic.predict(hexamers[0], positions, *entities)
    virial = pressure * np.linalg.det(SKEWED)
    return Water(mbePredict(models[:2], predict_gdml), positions, E, F, virial)
