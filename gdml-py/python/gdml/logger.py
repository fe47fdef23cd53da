"""mbGDML's switch for how much is logged."""

import logging

from gdml.utils import atoms_by_element

__all__ = ["atoms_by_element", "set_log_level"]


def set_log_level(level: int) -> None:
    """Sets the level of the logger `gdml`."""
    logging.getLogger("gdml").setLevel(level)
