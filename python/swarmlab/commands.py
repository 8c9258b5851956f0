"""The commands, as functions.

They share these parameters:

- `scenario` is the name of a built-in, the path of a file, or a dict with the keys of such a file.
- `changes` maps dotted keys to values, as `--set` does. None removes a key. A DataFrame can stand for
  any table's file, and a class for a cache policy or a bitrate rule.
- `out` is a folder to save the results in, as `--out` is.
- `progress` shows or hides the progress bar. By default a terminal and a notebook have one.

Bad input raises InputError, and a run that fails RunError. Warnings are of the category SwarmlabWarning.
"""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from swarmlab.arguments import Arguments, Changes, PathLike, Scenario
from swarmlab.execution import execute
from swarmlab.folder import ResultFolder
from swarmlab.parts import Policy
from swarmlab.results import Plan, RunResult, Savings, comparison

if TYPE_CHECKING:
    import datetime

    import pandas as pd

    from swarmlab.tables import Comparison


def run(
    scenario: Scenario,
    changes: Changes | None = None,
    *,
    seed: int | None = None,
    threads: int | None = None,
    out: PathLike | None = None,
    force: bool = False,
    progress: bool | None = None,
) -> RunResult:
    """Runs a scenario once. `force` replaces the results that `out` holds."""
    folder, arguments = _begin("run", scenario, changes, out)
    arguments.option("seed", seed)
    arguments.option("threads", _at_once(threads, arguments))
    if force:
        arguments.words.append("--force")
    execute(arguments, progress)
    return RunResult(folder if out is None else folder.copy())


def compare(
    scenario: Scenario,
    changes: Changes | None = None,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    seeds: int | None = None,
    metrics: Iterable[str] | None = None,
    quick: bool = False,
    jobs: int | None = None,
    out: PathLike | None = None,
    progress: bool | None = None,
) -> "Comparison":
    """Runs a scenario or an experiment with every combination of the values in `vary`, on all cores.

    Returns a DataFrame with a row for each run. Its `intervals` has the means with their 95% confidence
    intervals. `metrics` chooses those in the report, and adds any by rank, such as `ranks.1-5.offload`.
    """
    folder, arguments = _begin("compare", scenario, changes, out)
    for key, values in (vary or {}).items():
        arguments.listed("vary", values, key=f"{key}=")
    arguments.option("seeds", seeds)
    arguments.option("jobs", _at_once(jobs, arguments))
    if metrics is not None:
        arguments.listed("metric", metrics)
    if quick:
        arguments.words.append("--quick")
    execute(arguments, progress)
    return comparison(folder)


def savings(
    scenario: Scenario,
    changes: Changes | None = None,
    *,
    seeds: int | None = None,
    jobs: int | None = None,
    out: PathLike | None = None,
    progress: bool | None = None,
) -> Savings:
    """Tells what peers save in traffic, peak and bill, against a plain player with the same viewers."""
    folder, arguments = _begin("savings", scenario, changes, out)
    arguments.option("seeds", seeds)
    arguments.option("jobs", _at_once(jobs, arguments))
    execute(arguments, progress)
    return Savings(folder)


def plan(
    scenario: Scenario,
    changes: Changes | None = None,
    *,
    least: str,
    between: tuple[str | float, str | float],
    such_that: str | Iterable[str],
    seeds: int | None = None,
    precision: str | None = None,
    jobs: int | None = None,
    out: PathLike | None = None,
    progress: bool | None = None,
) -> Plan:
    """Finds the least value of the key `least` that meets conditions such as `"offload >= 80%"`."""
    folder, arguments = _begin("plan", scenario, changes, out)
    arguments.option("least", least)
    arguments.words += ["--between", *(arguments.text(end) for end in between)]
    for condition in [such_that] if isinstance(such_that, str) else such_that:
        arguments.option("such-that", condition)
    arguments.option("seeds", seeds)
    arguments.option("precision", precision)
    arguments.option("jobs", _at_once(jobs, arguments))
    answer, _ = execute(arguments, progress)
    return Plan(answer, folder)


def replay(
    trace: "PathLike | pd.DataFrame",
    *,
    size: int | str | Iterable[int | str],
    policy: str | type[Policy] | Iterable[str | type[Policy]] = "lru",
    warmup: "int | str | datetime.timedelta | None" = None,
    id_column: int | str | None = None,
    size_column: int | str | None = None,
    count_column: int | str | None = None,
    time_column: int | str | None = None,
    separator: str | None = None,
    seed: int | None = None,
) -> "pd.DataFrame":
    """Runs a request trace through one cache, and returns a row for each policy and size.

    A size with a unit counts bytes, and a number counts objects. `warmup` is a time or a count of requests.
    The frame's `attrs["assumed"]` lists what was assumed in reading the trace.
    """
    from swarmlab.tables import replay_table

    scratch = ResultFolder()
    arguments = Arguments("replay", scratch.inputs)
    arguments.path(trace)
    arguments.listed("size", size)
    arguments.listed("policy", policy)
    arguments.option("warmup", warmup)
    arguments.option("id-column", id_column)
    arguments.option("size-column", size_column)
    arguments.option("count-column", count_column)
    arguments.option("time-column", time_column)
    arguments.option("separator", separator)
    arguments.option("seed", seed)
    arguments.words.append("--json")
    rows, notes = execute(arguments, progress=False)
    table = replay_table(rows)
    table.attrs["assumed"] = [note.removeprefix("assumed: ") for note in notes]
    return table


def check(scenario: Scenario, changes: Changes | None = None) -> dict[str, Any]:
    """Returns what a scenario resolves to and what its files hold, without running it."""
    scratch = ResultFolder()
    arguments = Arguments("check", scratch.inputs)
    arguments.scenario(scenario, changes)
    arguments.words.append("--json")
    checked: dict[str, Any] = execute(arguments, progress=False)[0]
    return checked


def _begin(
    command: str, scenario: Scenario, changes: Changes | None, out: PathLike | None
) -> tuple[ResultFolder, Arguments]:
    name = "scenario" if isinstance(scenario, Mapping) else Path(scenario).stem.strip(".") or "scenario"
    folder = ResultFolder(out, name)
    arguments = Arguments(command, folder.inputs)
    arguments.scenario(scenario, changes)
    arguments.option("out", folder.path)
    arguments.words.append("--json")
    return folder, arguments


def _at_once(wanted: int | None, arguments: Arguments) -> int | None:
    """Threads that call Python classes would only queue for the GIL."""
    return 1 if wanted is None and arguments.parts else wanted
