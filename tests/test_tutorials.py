"""The tutorials run as they stand, and print what they show.

Blocks of `sh` and `python` are run in order. A block of `output` is what the block before it prints on a terminal,
where `...` stands for anything. Spacing, and figures in seconds, milliseconds and megabytes, may differ.
"""

import io
import os
import re
import sys
from contextlib import redirect_stdout
from pathlib import Path

import matplotlib
import pytest

from helpers import ROOT, on_a_terminal

TUTORIALS = sorted((ROOT / "docs").glob("tutorial-*.md"))


def run_shell(script):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return on_a_terminal(["bash", "-e", "-c", script], PATH=path, COLUMNS="120")


def run_python(code, namespace):
    with redirect_stdout(io.StringIO()) as printed:
        exec(code, namespace)
    return printed.getvalue()


def comparable(text):
    text = re.sub(r"\x1b\[[0-9;?]*[a-zA-Z]", "", text)
    text = re.sub(r"\d+\.\d+ (s|ms|MB)\b", r"# \1", text)
    text = re.sub("─+", "─", text)
    return " ".join(text.split())


def matches(shown, printed):
    parts = [re.escape(part.strip()) for part in comparable(shown).split("...")]
    return re.fullmatch(".*".join(parts), comparable(printed)) is not None


def test_shown_output_may_leave_out_only_what_it_marks():
    printed = "Plan: sweeps.\r\nDone: 20 ok in 1.5 s.\r\n"
    assert matches("...\nDone: 20 ok in 0.2 s.", printed)
    assert not matches("...\nDone: 21 ok in 1.5 s.", printed)
    assert not matches("Done: 20 ok in 1.5 s.", printed)


def test_each_kind_of_user_has_a_tutorial_with_a_picture():
    assert [page.stem for page in TUTORIALS] == ["tutorial-engineer", "tutorial-planner", "tutorial-researcher"]
    for page in TUTORIALS:
        pictures = re.findall(r"!\[.*\]\((.*)\)", page.read_text())
        assert pictures and all((page.parent / picture).is_file() for picture in pictures)


@pytest.mark.slow
@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.stem)
def test_a_tutorial_prints_what_it_shows(page):
    matplotlib.use("agg")
    namespace = {}
    printed = None
    outputs_checked = 0
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE):
        if language == "sh":
            printed = run_shell(block)
        elif language == "python":
            printed = run_python(block, namespace)
        elif language == "output":
            assert matches(block, printed), f"The page shows\n{block}\nbut this was printed:\n{printed}"
            outputs_checked += 1
    assert outputs_checked >= 3
