"""From datasets to tasks, and from tasks to models."""

from typing import TYPE_CHECKING, Any

from gdml._training import GDMLTrain, LabelError

if TYPE_CHECKING:
    from gdml._mb_training import mbGDMLTrain

__all__ = ["GDMLTrain", "LabelError", "mbGDMLTrain"]


def __getattr__(name: str) -> Any:
    """`mbGDMLTrain` needs most of the package, so it is imported only when it is asked for."""
    if name != "mbGDMLTrain":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from gdml._mb_training import mbGDMLTrain

    return mbGDMLTrain
