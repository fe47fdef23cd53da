"""The path under which mbGDML documents `GDMLPredict`."""

from gdml.predict import GDMLPredict, share_array

__all__ = ["GDMLPredict", "share_array"]
