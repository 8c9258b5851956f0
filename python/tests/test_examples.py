import doctest
import re
from pathlib import Path

import nbclient
import nbformat

import swarmlab

PACKAGE = Path(__file__).parents[1]


def test_the_package_under_test_is_the_installed_one():
    assert PACKAGE not in Path(swarmlab.__file__).parents


def test_the_notebook_runs_and_shows_a_plot_and_a_report():
    notebook = nbformat.read(PACKAGE / "own_policy.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=600).execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in data for data in shown)
    assert "data-chart" in shown[-1]["text/html"]


def test_the_manual_and_the_docstring_run():
    manual = (PACKAGE.parent / "docs/python.md").read_text(encoding="utf-8")
    blocks = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)
    assert len(blocks) >= 3
    exec("\n".join(blocks), {})  # noqa: S102
    assert doctest.testmod(swarmlab) == (0, 3)
