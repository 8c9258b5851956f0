"""What the commands return, and the same from a folder that one of them saved."""

import shutil
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from swarmlab.arguments import PathLike
from swarmlab.errors import InputError
from swarmlab.folder import Report, ResultFolder

if TYPE_CHECKING:
    import pandas as pd

    from swarmlab.tables import Comparison


class RunResult:
    """All that one run measured. Jupyter shows its report."""

    def __init__(self, folder: ResultFolder) -> None:
        self._folder = folder
        self.summary: dict[str, Any] = folder.read_json("summary.json")
        """The dict of summary.json."""
        self.cost: dict[str, Any] = folder.read_json("cost.json")
        """What the run took of the machine."""
        self.scenario: str = (folder.path / "scenario.toml").read_text(encoding="utf-8")
        """The scenario as TOML, with every default filled in."""

    @cached_property
    def timeline(self) -> "pd.DataFrame":
        """A row for each interval, with the warm-up."""
        return self.table("timeline")

    @cached_property
    def titles(self) -> "pd.DataFrame":
        """A row for each title, from the most popular down."""
        return self.table("titles")

    @cached_property
    def peers(self) -> "pd.DataFrame":
        """A row for each peer."""
        return self.table("peers")

    @property
    def report(self) -> Report:
        """The page of charts."""
        return self._folder.report()

    def table(self, name: str) -> "pd.DataFrame":
        """Any of the run's CSV files, such as `startup`."""
        from swarmlab.tables import read_table

        names = sorted(file.stem for file in self._folder.path.glob("*.csv"))
        if name not in names:
            raise InputError(f"this run has no table `{name}`; use one of {', '.join(names)}")
        return read_table(self._folder.path / f"{name}.csv")

    def save(self, out: PathLike) -> None:
        """Writes the files of `swarmlab run --out` into a folder that is new or empty."""
        if Path(out).exists() and any(Path(out).iterdir()):
            raise InputError(f"{out} is not empty; choose another folder")
        shutil.copytree(self._folder.path, out, dirs_exist_ok=True)

    def __repr__(self) -> str:
        names = ("failure_ratio", "saving", "offload", "stall_ratio")
        figures = [f"{name} {self.summary[name]:.2%}" for name in names if self.summary.get(name) is not None]
        views = f"{self.summary['views']:,} views"
        return f"<RunResult of {', '.join([views, *figures])}>"

    def _repr_html_(self) -> str:
        return self.report._repr_html_()


class Savings(dict[str, Any]):
    """The dict of savings.json: `saved`, `with_peers`, `without_peers` and more. Jupyter shows its report."""

    def __init__(self, folder: ResultFolder) -> None:
        super().__init__(folder.read_json("savings.json"))
        self.report = folder.report()

    @property
    def saved(self) -> dict[str, Any]:
        """The share of the `bytes`, the `peak` and the `bill` that peers save, each with its interval."""
        return dict(self["saved"])

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each metric, with its interval without peers and with them."""
        from swarmlab.tables import savings_table

        return savings_table(self)

    def _repr_html_(self) -> str:
        return self.report._repr_html_()


class Plan(dict[str, Any]):
    """The dict that `swarmlab plan --json` prints. Jupyter shows its report."""

    def __init__(self, answer: dict[str, Any], folder: ResultFolder) -> None:
        super().__init__(answer)
        self.report = folder.report()

    @property
    def value(self) -> str | None:
        """The least value that will do, or None if none in the range does."""
        value: str | None = self["value"]
        return value

    @property
    def tried(self) -> "pd.DataFrame":
        """A row for each value that was tried."""
        from swarmlab.tables import plan_table

        return plan_table(self["tried"])

    def _repr_html_(self) -> str:
        return self.report._repr_html_()


def comparison(folder: ResultFolder) -> "Comparison":
    from swarmlab.tables import read_comparison

    return read_comparison(folder.path / "results.csv", folder.read_json("experiment.json"), folder.report())


def load(path: PathLike) -> "RunResult | Savings | Comparison":
    """Opens a folder that `run`, `savings`, `compare` or `plan` saved, in this release or an earlier one.

    Nothing in the folder is changed. For `reproduce`, give the folder of one system.
    """
    saved = ResultFolder(path)
    kinds = [name for name in ("summary", "savings", "experiment") if (saved.path / f"{name}.json").is_file()]
    if not kinds:
        raise InputError(f"{path} holds no results; name a folder that a command was given as `out`")
    folder = saved.copy()
    try:
        folder.write_report()
    except InputError as error:
        raise InputError(str(error).replace(str(folder.path), str(path))) from None
    if kinds[0] == "summary":
        return RunResult(folder)
    return Savings(folder) if kinds[0] == "savings" else comparison(folder)
