"""What `use_torch=True` comes to."""

import functools
from typing import Any

from gdml._log import warn


def device() -> Any:
    """PyTorch's GPU, or else `None` and a warning. Apple's lack double precision."""
    try:
        import torch
    except ImportError:
        warn_of_cpu("PyTorch is not installed (the extra `torch`), so gdml predicts on the CPU")
        return None
    if not torch.cuda.is_available():
        warn_of_cpu("PyTorch finds no GPU, so gdml predicts on the CPU")
        return None
    return torch.device("cuda")


@functools.cache
def warn_of_cpu(reason: str) -> None:
    """Warns once in a process for each reason."""
    warn(f"use_torch has no effect: {reason}")
