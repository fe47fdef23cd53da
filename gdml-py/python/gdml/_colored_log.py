"""sGDML's logger, which scripts use for messages of their own."""

import copy
import logging
from typing import Any, ClassVar

from gdml.utils import ui

_DONE = logging.INFO + 1


class ColoredFormatter(logging.Formatter):
    """Formats by the pattern `msg`, with a short tag for the level and the message wrapped."""

    LEVEL_NAMES: ClassVar = {
        "DEBUG": "[DEBG]",
        "INFO": "[INFO]",
        "DONE": "[DONE]",
        "WARNING": "[WARN]",
        "ERROR": "[FAIL]",
        "CRITICAL": "[CRIT]",
    }
    LEVEL_COLORS: ClassVar = {
        "DEBUG": (ui.CYAN, ui.BLACK),
        "INFO": (ui.WHITE, ui.BLACK),
        "DONE": (ui.GREEN, ui.BLACK),
        "WARNING": (ui.YELLOW, ui.BLACK),
        "ERROR": (ui.RED, ui.BLACK),
        "CRITICAL": (ui.BLACK, ui.RED),
    }

    def __init__(self, msg: str, use_color: bool = True) -> None:
        super().__init__(msg)
        self.use_color = use_color

    def format(self, record: logging.LogRecord) -> str:
        """The text of a record, which other handlers still get as it was."""
        level = "DONE" if record.levelno == _DONE else record.levelname
        tag = self.LEVEL_NAMES.get(level, level)
        colors = self.LEVEL_COLORS.get(level, self.LEVEL_COLORS["INFO"])
        text, margin = record.getMessage(), ui.LOG_LEVELNAME_WIDTH
        # A critical message is often a traceback.
        text = text if record.levelno >= logging.CRITICAL else ui.wrap_str(text)
        shown = copy.copy(record)
        shown.levelname = ui.color_str(tag, *colors, bold=True) if self.use_color else tag
        shown.msg, shown.args = ui.indent_str(text, margin)[margin:], None
        return super().format(shown)


class ColoredLogger(logging.Logger):
    """Writes all but debug messages to standard error."""

    def __init__(self, name: str) -> None:
        super().__init__(name, logging.DEBUG)
        handler = logging.StreamHandler()
        handler.setLevel(logging.INFO)
        handler.setFormatter(ColoredFormatter("%(levelname)s %(message)s"))
        self.addHandler(handler)

    def done(self, msg: object, *args: object, **kwargs: Any) -> None:
        """Logs that a step is finished."""
        self.log(_DONE, msg, *args, **kwargs)

    def isEnabledFor(self, level: int) -> bool:
        """Whether a message would be logged.

        `logging` caches that, and refreshes the cache only of the loggers that it made itself.
        """
        return not self.disabled and self.manager.disable < level >= self.getEffectiveLevel()
