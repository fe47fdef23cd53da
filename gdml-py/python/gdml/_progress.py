"""How long native work is run and followed."""

import inspect
from collections.abc import Callable
from typing import NamedTuple

from gdml._typing import Callback


class Watch(NamedTuple):
    """The native module reads these fields by name."""

    threads: int | None
    progress: Callable[[str, int, int, str], object] | None
    checkpoint: Callable[[bytes], object] | None


def thread_limit(max_processes: int | None) -> int | None:
    """sGDML's `max_processes` as the native module takes it."""
    if max_processes is not None and max_processes < 1:
        raise ValueError(f"max_processes must be at least 1, not {max_processes}")
    return None if max_processes is None else int(max_processes)


def watch(
    max_processes: int | None,
    callback: Callback | None,
    checkpoint: Callable[[bytes], object] | None = None,
) -> Watch:
    def progress(label: str, done: int, total: int, remark: str) -> None:
        report(callback, done, total, label, remark)

    return Watch(thread_limit(max_processes), progress, checkpoint)


def report_done(callback: Callback | None, label: str, remark: str = "") -> None:
    report(callback, 1, 1, label, remark)


def report(callback: Callback | None, done: int, total: int, label: str, remark: str = "") -> None:
    """sGDML documents callbacks without one text or both, so each gets those that it takes."""
    if callback is None:
        return
    texts = {"disp_str": label, "sec_disp_str": remark}
    try:
        parameters = inspect.signature(callback).parameters
    except ValueError:
        texts = {}
    else:
        if not any(p.kind is p.VAR_KEYWORD for p in parameters.values()):
            texts = {name: text for name, text in texts.items() if name in parameters}
    callback(done, total, **texts)
