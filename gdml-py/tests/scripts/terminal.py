"""What is printed and logged, with colours and without."""

import contextlib
import io
import logging
import sys

import numpy as np
from sgdml import LOG_LEVELNAME_WIDTH, MAX_PRINT_WIDTH, ColoredFormatter, ColoredLogger
from sgdml.utils import ui
from sgdml.utils.desc import Desc

cell = np.array([[10.5, 0.25, 0], [0, -9.125, 4 / 3], [0, 0, 100]])
words = "a well-known " * 12 + "x" * 100 + "\n\n  indented"
results = {"widths": [MAX_PRINT_WIDTH, LOG_LEVELNAME_WIDTH]}


def print_everything():
    ui.callback(0, disp_str="Busy")
    ui.callback(1, disp_str="Done", sec_disp_str="aside")
    ui.callback(1, disp_str="Doubtful", done_with_warning=True, newline_when_done=False)
    for step in range(1, 41):
        ui.callback(step, 40, "Counting")
    for step, total in ((0, 1), (1, 1), (1, 4)):
        ui.sec_callback(step, total, "Part", main_callback=ui.callback, done_with_warning=False)
    ui.print_step_title("STEP 1", "Training")
    ui.print_step_title("STEP 2", underscore=False)
    ui.print_two_column_str(ui.color_str("left", ui.RED, ui.CYAN, bold=True), "right")
    ui.print_lattice()
    ui.print_lattice(cell)
    ui.print_lattice(cell, inset=True)
    print(ui.blink_str("blink"), ui.str_plen(ui.color_str("abc")), ui.unicode_str(b"bytes"))
    print(ui.wrap_str(words), ui.indent_str(words, 3), ui.wrap_indent_str("Label: ", words, 40))
    print(ui.merge_col_str("a\nbb", "c\nd"), ui.gen_range_str(-1.23456, 200.5))
    print(ui.gen_mat_str(np.array([[1, -2e-7], [-300, 4.12345678]])), ui.gen_lattice_str(cell))
    print([ui.gen_memory_str(size) for size in (0, 1024, 1536, 2.5e6, 3e9, 4e12, 5e15)])

    log = ColoredLogger("script")
    for method in (log.debug, log.info, log.done, log.warning, log.error, log.critical):
        method(words)
    log.setLevel(logging.ERROR)
    log.disabled = True
    log.error("unheard")
    record = logging.LogRecord("script", logging.INFO, "", 0, "%d frames", (3,), None)
    print(ColoredFormatter("%(name)s %(levelname)s %(message)s").format(record))


for ui.ENABLE_COLORED_OUTPUT in (False, True):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.redirect_stderr(text):
        print_everything()
    for number, line in enumerate(text.getvalue().split("\n")):
        results[f"colours {ui.ENABLE_COLORED_OUTPUT}, line {number}"] = line

sys.stdin = io.StringIO("y\nperhaps\n")
results["answers"] = [ui.yes_or_no("Go on?"), ui.yes_or_no("Really?")]

heard = []
Desc(9, max_processes=1).from_R(
    np.load(sys.argv[1])["R"][:3].reshape(3, -1),
    callback=lambda current, total, sec_disp_str=None: heard.append([current, total]),
)
results["last report"] = heard[-1]
