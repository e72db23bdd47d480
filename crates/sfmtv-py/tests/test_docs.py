"""The examples in the docstrings and the manual give what they say."""

import doctest
import importlib
import re
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

PACKAGE = Path(__file__).resolve().parent.parent
DOCS = PACKAGE.parent.parent / "docs"


@pytest.mark.parametrize("module", ["sfmtv", "sfmtv._fits", "sfmtv._sets", "sfmtv._terms"])
def test_docstrings(module: str) -> None:
    failed, attempted = doctest.testmod(importlib.import_module(module))
    assert failed == 0 < attempted


@pytest.mark.parametrize(
    "page",
    [PACKAGE / "README.md", DOCS / "python.md", DOCS / "losses.md", DOCS / "terms.md"],
    ids=lambda page: page.name,
)
def test_pages(page: Path) -> None:
    text = page.read_text(encoding="utf-8").replace("```", "")
    examples = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert failed == 0 < attempted


def test_deblurring_gains_two_decibels(tmp_path: Path) -> None:
    with Image.open(DOCS / "samples/camera.png") as camera:
        camera.crop((180, 80, 340, 240)).save(tmp_path / "in.png")
    command = [sys.executable, str(PACKAGE / "examples/deblur.py"), "in.png", "out.png"]
    printed = subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, text=True).stdout
    blurred, restored = map(float, re.findall(r"([\d.]+) dB", printed))
    assert restored > blurred + 2
