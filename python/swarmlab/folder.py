"""The folder that holds a command's results, and the report in it."""

import html
import json
import shutil
import tempfile
import weakref
from pathlib import Path
from typing import Any

from swarmlab.arguments import Arguments, PathLike
from swarmlab.execution import execute

REPORT = "report.html"


class Report:
    """A page with a result's charts. Jupyter shows it in place."""

    def __init__(self, page: str) -> None:
        self.html = page

    def save(self, path: PathLike) -> None:
        """Writes the page as one file, which needs no other."""
        Path(path).write_text(self.html, encoding="utf-8")

    def _repr_html_(self) -> str:
        return (
            f'<iframe srcdoc="{html.escape(self.html)}" sandbox="allow-scripts allow-downloads" '
            'title="swarmlab report" style="width: 100%; height: 720px; border: 0"></iframe>'
        )


class ResultFolder:
    """The user's folder, or else a temporary one that lasts as long as this object does."""

    def __init__(self, path: PathLike | None = None, name: str = "results") -> None:
        if path is None:
            parent = tempfile.mkdtemp(prefix="swarmlab-")
            weakref.finalize(self, shutil.rmtree, parent, ignore_errors=True)
            # A report is headed with its folder's name.
            path = Path(parent, name)
        self.path = Path(path).absolute()
        self.inputs = self.path / "inputs"

    def read_json(self, name: str) -> Any:
        return json.loads((self.path / name).read_bytes())

    def copy(self) -> "ResultFolder":
        """A temporary copy of its results, which nothing that is later saved here changes."""
        copy = ResultFolder(name=self.path.name or "results")
        copy.path.mkdir()
        for file in self.path.iterdir():
            if file.suffix in (".csv", ".json", ".toml", ".html") and file.is_file():
                shutil.copyfile(file, copy.path / file.name)
        return copy

    def write_report(self) -> None:
        """Has the command line read the folder, so that a damaged or a later one is refused in its words."""
        (self.path / REPORT).unlink(missing_ok=True)
        arguments = Arguments("report", self.inputs)
        arguments.path(self.path)
        execute(arguments, progress=False)

    def report(self) -> Report:
        return Report((self.path / REPORT).read_text(encoding="utf-8"))
