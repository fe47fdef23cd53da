"""The path under which mbGDML documents the descriptor."""

from gdml.utils.desc import Desc, _from_r

__all__ = ["Desc", "_from_r"]
