"""Sharing work among the workers of a Ray cluster."""

import functools
import warnings
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

Result = TypeVar("Result")


def connect(address: str) -> None:
    """Joins the cluster at `address`, unless this process has one already."""
    try:
        import ray
    except ImportError as error:
        raise ImportError("use_ray needs Ray: pip install 'gdml-rs[ray]'") from error
    if not ray.is_initialized():
        ray.init(address=address)


def run(work: Callable[[Any], Result], parts: Iterable[Any], n_workers: int) -> list[Result]:
    """`work(part)` for each part, in order, with at most `n_workers` under way at a time."""
    import ray

    shared, calls = ray.put(work), []
    running: list[Any] = []
    try:
        for part in parts:
            if len(running) == n_workers:
                running = ray.wait(running)[1]
            calls.append(_remote_call().remote(shared, part))
            running.append(calls[-1])
        answers = ray.get(calls)
    except BaseException:
        for call in running:
            ray.cancel(call)
        raise
    for _, raised in answers:
        for warning in raised:
            warnings.warn(warning, stacklevel=2)
    return [result for result, _ in answers]


@functools.cache
def _remote_call() -> Any:
    import ray

    return ray.remote(_call)


def _call(work: Callable[[Any], Result], part: Any) -> tuple[Result, list[Any]]:
    """Warnings go back with the result, so that the driver's filters apply to them."""
    with warnings.catch_warnings(record=True) as raised:
        return work(part), [warning.message for warning in raised]
