"""mbGDML's path to `GDMLTorchPredict`."""

from gdml.torchtools import GDMLTorchPredict

__all__ = ["GDMLTorchPredict"]
