"""Warnings and notes, from the Python and the Rust side."""

import inspect
import logging
import warnings


class GDMLWarning(UserWarning):
    """A result may not be what was wanted."""


def warn(message: str) -> None:
    """Warns in the name of the first caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "gdml":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, GDMLWarning, stacklevel=level)


def note(message: str) -> None:
    logging.getLogger("gdml").info(message)
