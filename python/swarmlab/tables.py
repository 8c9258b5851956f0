"""Result files as DataFrames. Importing pandas takes a while, so this module is imported when first needed."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd

from swarmlab.folder import Report

NAMES = ("title", "group", "site", "edge", "sweep", "alternative")
# A CSV cell that begins with one of these is saved behind an apostrophe, so that no spreadsheet runs it.
GUARD = r"^'(?=[=+\-@\t\r])"


class Comparison(pd.DataFrame):
    """A row for each run: its settings, its seed and every metric. What is derived from it is a plain DataFrame."""

    _metadata = ["findings", "report"]  # noqa: RUF012

    findings: dict[str, Any]
    """The dict of experiment.json."""

    report: Report

    @property
    def _constructor(self) -> type[pd.DataFrame]:
        return pd.DataFrame

    @property
    def intervals(self) -> pd.DataFrame:
        """A row for each combination of settings and each metric, with `mean`, `low`, `high` and `seeds`."""
        rows = []
        for cell in self.findings["cells"]:
            sweep = {"sweep": cell["sweep"]} if len(self.findings["sweeps"]) > 1 else {}
            rows += [
                {**sweep, **cell["labels"], "metric": name, **it} for name, it in cell["metrics"].items()
            ]
        frame = pd.DataFrame(rows).astype({"mean": float, "low": float, "high": float})
        return with_numbers(frame, frame.columns[: list(frame.columns).index("metric")])

    def _repr_html_(self) -> str:
        return self.report._repr_html_() + pd.DataFrame(self).to_html(max_rows=10, max_cols=12)


def read_table(path: Path, text_columns: Collection[str] = NAMES) -> pd.DataFrame:
    """Only an empty cell has no value, and names stay text even if they look like numbers."""
    if path.stat().st_size == 0:
        return pd.DataFrame()
    frame = pd.read_csv(
        path,
        dtype=dict.fromkeys(text_columns, str),
        keep_default_na=False,
        na_values=[""],
    )
    for column in frame.columns.intersection(list(text_columns)):
        frame[column] = frame[column].replace(GUARD, "", regex=True)
    return frame


def read_comparison(rows: Path, findings: dict[str, Any], report: Report) -> Comparison:
    """Counts are integers, other metrics floats, and a setting is a number if all its values are."""
    columns = list(pd.read_csv(rows, nrows=0).columns)
    settings = columns[: columns.index("seed")]
    frame = with_numbers(read_table(rows, settings), settings)
    floats = [name for name in columns[len(settings) + 1 :] if not is_count(name)]
    comparison = Comparison(frame.astype(dict.fromkeys(floats, float)))
    comparison.findings = findings
    comparison.report = report
    return comparison


def is_count(metric: str) -> bool:
    """The file writes a ratio of exactly 1 as it does a count."""
    last = metric.rsplit(".", 1)[-1]
    groups = ("blocks.", "bytes.", "messages.", "origin_reasons.", "view_endings.")
    return metric.startswith(groups) or last.startswith(("views", "bytes_", "stalls", "switches", "peers"))


def with_numbers(frame: pd.DataFrame, settings: Collection[str]) -> pd.DataFrame:
    for column in set(settings) - set(NAMES):
        numbers = pd.to_numeric(frame[column], errors="coerce")
        if numbers.count() == frame[column].count():
            frame[column] = numbers
    return frame


def replay_table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    frame = pd.DataFrame(rows)
    frame["miss_ratio"] = frame["misses"] / frame["requests"]
    frame["byte_miss_ratio"] = frame["miss_bytes"] / frame["request_bytes"]
    return frame


def savings_table(saved: dict[str, Any]) -> pd.DataFrame:
    sides = {side: pd.DataFrame(saved[side], dtype=float).T for side in ("without_peers", "with_peers")}
    return pd.concat(sides, axis="columns").rename_axis("metric")


def plan_table(tried: list[dict[str, Any]]) -> pd.DataFrame:
    return pd.json_normalize(tried).rename(columns=lambda name: name.removeprefix("metrics."))
