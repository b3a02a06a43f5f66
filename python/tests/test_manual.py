"""The manual's examples run."""

import doctest
import re
from pathlib import Path

from support import ROOT, points

import dpolar


def test_the_python_page_runs() -> None:
    names: dict[str, object] = {}
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    page = (ROOT / "docs/python.md").read_text()
    for language, block in re.findall(r"(?s)```(python|pycon)\n(.*?)```", page):
        if language == "pycon":
            session = doctest.DocTestParser().get_doctest(block, names, "python.md", None, None)
            assert runner.run(session, clear_globs=False).failed == 0
            names |= session.globs
        elif file := re.match(r"# (\w+\.py)\n", block):
            Path(file[1]).write_text(block)
        else:
            exec(block, names)
    assert [point["state"] for point in points(dpolar.load("results", "coarse"))] == ["done"] * 9
