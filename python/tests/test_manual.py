"""The manual's examples run."""

import re
from pathlib import Path

from support import ROOT, points

import dpolar


def test_the_python_page_runs() -> None:
    names: dict[str, object] = {}
    for block in re.findall(r"(?s)```python\n(.*?)```", (ROOT / "docs/python.md").read_text()):
        if file := re.match(r"# (\w+\.py)\n", block):
            Path(file[1]).write_text(block)
        else:
            exec(block, names)
    assert [point["state"] for point in points(dpolar.load("results", "coarse"))] == ["done"] * 9
