"""sGDML's helpers for a terminal: colours, progress lines, titles and columns."""

import math
import re
import sys
import textwrap
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gdml import _records
from gdml._typing import Callback
from gdml.utils import io

MAX_PRINT_WIDTH = 100
LOG_LEVELNAME_WIDTH = 7

BLACK, RED, GREEN, YELLOW, BLUE, MAGENTA, CYAN, WHITE = range(8)
GRAY = 60
COLOR_SEQ, RESET_SEQ = "\033[{:d};{:d};{:d}m", "\033[0m"
ENABLE_COLORED_OUTPUT = sys.stdout is not None and sys.stdout.isatty()

_TEXT_WIDTH = MAX_PRINT_WIDTH - LOG_LEVELNAME_WIDTH
# The column in which the values of a list of properties start.
_VALUE_COLUMN = 21

# What `callback` showed last, so that a log file is not filled with repeats.
last_callback_pct = 0


def color_str(
    str: str, fore_color: int = WHITE, back_color: int = BLACK, bold: bool = False
) -> str:
    """A text in colour, if `ENABLE_COLORED_OUTPUT` is set, as it is in a terminal."""
    return _styled(COLOR_SEQ.format(bool(bold), 30 + fore_color, 40 + back_color), str)


def blink_str(str: str) -> str:
    """A text that blinks."""
    return _styled("\033[5m", str)


def underline_str(str: str) -> str:
    """An underlined text."""
    return _styled("\033[4m", str)


def unicode_str(s: Any) -> str:
    """The text in a string, in bytes, or in an array of one of those."""
    return _records.text(s)


def str_plen(str: str) -> int:
    """The columns that a text takes, its colours left out."""
    return len(re.sub(r"\033\[[\d;]*m", "", str))


def yes_or_no(question: str) -> bool:
    """Asks on the terminal. Only `y` is a yes."""
    return input(f"{question} (y/n): ").strip().lower() == "y"


def callback(
    current: int,
    total: int = 1,
    disp_str: str = "",
    sec_disp_str: str | None = None,
    done_with_warning: bool = False,
    newline_when_done: bool = True,
) -> None:
    """Rewrites the current line with a percentage, or for a `total` of 1 with busy or done.

    Outside a terminal it goes in steps of 10%.
    """
    global last_callback_pct
    is_done = math.isclose(current, total)
    if total == 1:
        done = "WARN" if done_with_warning else "DONE"
        status = done if is_done else blink_str(" .. ")
    else:
        percentage = _percentage(current, total)
        if percentage == last_callback_pct and not (is_done or sys.stdout.isatty()):
            return
        last_callback_pct, status = percentage, f"{percentage:3d}%"
    color = (YELLOW if done_with_warning else GREEN) if is_done else WHITE
    line = f"\r{color_str(f'[{status}]', color, bold=True)} {disp_str}"
    if sec_disp_str is not None:
        line += color_str(sec_disp_str.rjust(MAX_PRINT_WIDTH + 1 - str_plen(line)), GRAY)
    print(line, end="\n" if is_done and newline_when_done else "", flush=True)


def sec_callback(
    current: int,
    total: int = 1,
    disp_str: str | None = None,
    sec_disp_str: str | None = None,
    main_callback: Callback | None = None,
    **kwargs: Any,
) -> None:
    """Shows the progress of a part of the work at the right of the line of `main_callback`."""
    if main_callback is None:
        raise TypeError("sec_callback needs a main_callback")
    if total == 1:
        status = "DONE" if math.isclose(current, total) else " .. "
    else:
        status = f"{_percentage(current, total):3d}%"
    main_callback(0, sec_disp_str=f"{disp_str} | {status}", **kwargs)


def wrap_str(str: str, width: int = _TEXT_WIDTH) -> str:
    """Breaks each line between words."""
    wrapper = textwrap.TextWrapper(width, break_long_words=False, replace_whitespace=False)
    return "\n".join(wrapper.fill(line) for line in str.splitlines())


def indent_str(str: str, indent: int) -> str:
    """Puts `indent` spaces before each line."""
    return "\n".join(" " * indent + line for line in str.split("\n"))


def wrap_indent_str(label: str, str: str, width: int = _TEXT_WIDTH) -> str:
    """A label, and a wrapped text that hangs to the right of it."""
    margin = str_plen(label)
    return label + indent_str(wrap_str(str, width - margin), margin)[margin:]


def merge_col_str(col_str1: str, col_str2: str) -> str:
    """Two texts side by side, as far as both have lines."""
    return "\n".join(map(" ".join, zip(col_str1.split("\n"), col_str2.split("\n"), strict=False)))


def gen_mat_str(mat: ArrayLike) -> tuple[str, list[int]]:
    """A matrix with the decimal points of each column in line, and the widths of the columns."""
    columns = [_aligned(column) for column in np.transpose(mat).tolist()]
    return "\n".join(map(" ".join, zip(*columns, strict=True))), [len(c[0]) for c in columns]


def gen_lattice_str(lat: ArrayLike) -> str:
    """A cell's vectors as the columns a, b and c, for the place of a value after its label."""
    matrix, widths = gen_mat_str(lat)
    heading = " ".join(name.ljust(width) for name, width in zip("abc", widths, strict=True))
    return f"{heading}\n{indent_str(matrix, _VALUE_COLUMN)}"


def gen_range_str(min: float, max: float) -> str:
    """Two limits, with their difference between them."""
    return f"{min:.3f} |-- {max - min:^8.3f} --| {max:<9.3f}"


def gen_memory_str(bytes: float) -> str:
    """A size in the unit that suits it."""
    units = [("B", 0), ("KB", 0), ("MB", 0), ("GB", 1), ("TB", 2)]
    power = sum(bytes > 1024**k for k in range(1, len(units)))
    unit, decimals = units[power]
    return f"{bytes / 1024**power:.{decimals}f} {unit}"


def print_step_title(title_str: str, sec_title_str: str = "", underscore: bool = True) -> None:
    """Prints a heading."""
    subtitle = f" {sec_title_str}" if sec_title_str else ""
    rule = "\n" + "-" * MAX_PRINT_WIDTH if underscore else ""
    print(f"\n{color_str(f' {title_str} ', BLACK, WHITE, bold=True)}{subtitle}{rule}")


def print_two_column_str(str: str, sec_str: str = "") -> None:
    """Prints a text, and another in grey at the right margin."""
    print(str, color_str(sec_str.rjust(MAX_PRINT_WIDTH - 1 - str_plen(str)), GRAY))


def print_lattice(lat: ArrayLike | None = None, inset: bool = False) -> None:
    """Prints a cell whose vectors are the columns of `lat`, with its lengths and angles."""
    rows = {
        "    Lattice:" if inset else "  Lattice:": "n/a" if lat is None else gen_lattice_str(lat)
    }
    if lat is not None:
        lengths, angles = io.lattice_vec_to_par(lat)
        rows["    Lengths:"] = "a = {:g}, b = {:g}, c = {:g}".format(*lengths)
        rows["    Angles [deg]:"] = "alpha = {:g}, beta = {:g}, gamma = {:g}".format(*angles)
    for label, value in rows.items():
        print(label.ljust(_VALUE_COLUMN) + value)


# The names from here on are those of sGDML before 1.0.

filter_file_type = io.filter_file_type
is_dir_with_file_type = io.is_dir_with_file_type
is_file_type = io.is_file_type
is_strict_pos_int = io.is_strict_pos_int
is_task_dir_resumeable = io.is_task_dir_resumeable
is_valid_file_type = io.is_valid_file_type
parse_list_or_range = io.parse_list_or_range


def _style(fore_color: int, back_color: int = BLACK, bold: bool = True) -> Any:
    def styled(str: str) -> str:
        """A text in a fixed style of `color_str`."""
        return color_str(str, fore_color, back_color, bold)

    return styled


gray_str = _style(GRAY, bold=False)
info_str = white_bold_str = _style(WHITE)
pass_str, warn_str, fail_str = map(_style, (GREEN, YELLOW, RED))
white_back_str, green_back_str, yellow_back_str = (_style(BLACK, c) for c in (WHITE, GREEN, YELLOW))


def progr_bar(
    current: int, total: int, disp_str: str = "", sec_disp_str: str | None = None
) -> None:
    """`callback` with a count."""
    callback(current, total, disp_str, sec_disp_str)


def progr_toggle(is_done: bool, disp_str: str = "", sec_disp_str: str | None = None) -> None:
    """`callback` with no count."""
    callback(int(is_done), 1, disp_str, sec_disp_str)


def is_lattice_supported(lat: ArrayLike) -> bool:
    """Whether a model can have this cell, which is so if it has a volume."""
    try:
        io.lattice_vec_to_par(lat)
    except ValueError:
        return False
    return True


def _styled(code: str, text: str) -> str:
    return f"{code}{text}{RESET_SEQ}" if ENABLE_COLORED_OUTPUT else text


def _percentage(current: int, total: int) -> int:
    exact = int(100 * current / total) if total else 100
    return exact if sys.stdout.isatty() else 10 * math.ceil(exact / 10)


def _aligned(numbers: list[float]) -> list[str]:
    """Texts of one width. A column keeps a place for the decimal point even if none has one."""
    texts = [f"{number:g}" for number in numbers]
    wholes = [len(re.split("[.e]", text)[0]) for text in texts]
    texts = [" " * (max(wholes) - whole) + text for whole, text in zip(wholes, texts, strict=True)]
    width = max(max(wholes) + 1, *map(len, texts))
    return [text.ljust(width) for text in texts]
