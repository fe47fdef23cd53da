"""Gradient-domain machine learning force fields, with the modules of sGDML and mbGDML.

`gdml.fit` trains the most accurate model, `gdml.learn` does so from one geometry and a calculator,
and `gdml.md` runs dynamics. To run a script of the originals, replace `sgdml` or `mbgdml` by
`gdml` in its imports.
"""

from gdml import train as train
from gdml._colored_log import ColoredFormatter, ColoredLogger
from gdml._fit import fit
from gdml._learn import learn
from gdml._log import GDMLWarning
from gdml._md import md
from gdml._native import __version__
from gdml.utils.ui import LOG_LEVELNAME_WIDTH, MAX_PRINT_WIDTH

__all__ = [
    "DONE",
    "LOG_LEVELNAME_WIDTH",
    "MAX_PRINT_WIDTH",
    "NOT_DONE",
    "ColoredFormatter",
    "ColoredLogger",
    "GDMLWarning",
    "__version__",
    "fit",
    "learn",
    "md",
]

# What a progress callback gets for a step that has no count.
DONE = 1
NOT_DONE = 0
