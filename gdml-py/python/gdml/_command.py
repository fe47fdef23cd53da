"""Runs the `gdml` command for a Python caller.

It gets a process of its own, since it takes over Ctrl-C and counts the whole process's memory.
"""

import json
import logging
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from gdml import _records
from gdml._colored_log import ColoredLogger
from gdml._typing import Record

# What `io.is_file_type` gives: a path, and members that the script may have changed since.
Opened: TypeAlias = tuple[Any, Mapping[str, Any]] | Record

# Seconds that the command gets to save its work after Ctrl-C, before it is told to stop.
_GRACE = 5

_LEVELS = {"note": logging.INFO, "warning": logging.WARNING}

log = ColoredLogger("gdml.cli")


class AssistantError(Exception):
    """A step failed. The message is the command's."""


class Command:
    """Runs command lines, with a scratch folder for what the caller holds in memory."""

    def __init__(self, scratch: Path) -> None:
        self.scratch = scratch
        self._files: dict[int, str] = {}
        self._names: dict[str, str] = {}

    def file(self, opened: Opened | None) -> str | None:
        """The path of a file with these contents."""
        name, contents = opened if isinstance(opened, tuple) else (None, opened)
        if not isinstance(contents, Mapping):
            return None if contents is None else os.fspath(contents)
        if id(contents) not in self._files:
            # A dataset without a name is called after its file.
            stem = "unnamed" if name is None else Path(name).stem
            path = self.scratch / str(len(self._files)) / f"{stem}.npz"
            path.parent.mkdir()
            # Scripts edit a dataset and leave its `md5`.
            path.write_bytes(_records.to_npz(contents, without=["md5"]))
            self._files[id(contents)] = str(path)
            self._names[str(path)] = "(in memory)" if name is None else str(name)
        return self._files[id(contents)]

    def run(self, name: str, arguments: Iterable[object], options: Mapping[str, object]) -> Any:
        """Runs a subcommand and relays its output. With the option `json` it returns the report."""
        words = [name, *_flags(options), "--", *(str(x) for x in arguments if x is not None)]
        with subprocess.Popen(
            [sys.executable, "-m", "gdml", *words],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        ) as process:
            try:
                ending = self._relay(process.stdout or ())
            except BaseException:
                _stop(process)
                raise
        if process.returncode != 0:
            fallback = f"gdml {name} ended with the code {process.returncode}"
            raise AssistantError(ending.removeprefix("error: ").strip() or fallback)
        return json.JSONDecoder().raw_decode(ending)[0] if options.get("json") else None

    def _relay(self, output: Iterable[str]) -> str:
        """Prints and logs the output up to the JSON or the error that ends it, and returns that."""
        lines = map(self._with_given_names, output)
        for line in lines:
            kind, _, message = line.partition(": ")
            if kind == "error" or line.rstrip() == "{":
                return line + "".join(lines)
            if kind in _LEVELS:
                log.log(_LEVELS[kind], message.rstrip())
            else:
                print(line, end="", flush=True)
        return ""

    def _with_given_names(self, line: str) -> str:
        for path, name in self._names.items():
            line = line.replace(path, name)
        return line


@contextmanager
def command_line() -> Iterator[Command]:
    with tempfile.TemporaryDirectory(prefix="gdml-") as scratch:
        yield Command(Path(scratch))


def _flags(options: Mapping[str, object]) -> Iterator[str]:
    for name, value in options.items():
        if value is True:
            yield f"--{name}"
        elif value is not None and value is not False:
            yield from (f"--{name}={x}" for x in (value if isinstance(value, list) else [value]))


def _stop(process: subprocess.Popen[str]) -> None:
    """A terminal sends Ctrl-C to the command too, and a second signal would cut its saving short."""
    try:
        process.communicate(timeout=_GRACE)
    except subprocess.TimeoutExpired:
        process.terminate()
        process.communicate()
