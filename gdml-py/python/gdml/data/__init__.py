"""mbGDML's containers for frames, with their labels or with a model's predictions."""

from gdml.data.basedata import mbGDMLData
from gdml.data.dataset import DataSet
from gdml.data.predictset import PredictSet

__all__ = ["DataSet", "PredictSet", "mbGDMLData"]
