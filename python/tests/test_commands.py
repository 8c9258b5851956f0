import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import swarmlab

SHORT = {"peers.home.count": 40, "duration": "40 min"}
SHORT_OPTIONS = ["--set", "peers.home.count=40", "--set", "duration=40 min"]


def test_a_run_saves_the_bytes_of_the_command_line(program):
    result = swarmlab.run("evening", {**SHORT, "cache.policy": "fifo"}, seed=3, out="python/results")
    ran = program(
        "run", "evening", *SHORT_OPTIONS, "--set=cache.policy=fifo", "--seed=3", "--out=rust/results"
    )
    assert ran.returncode == 0, ran.stderr
    for name in ["summary.json", "scenario.toml", "timeline.csv", "titles.csv", "peers.csv", "startup.csv"]:
        assert Path("python/results", name).read_bytes() == Path("rust/results", name).read_bytes()
    assert result.summary == json.loads(Path("rust/results/summary.json").read_text())


def test_a_comparison_has_a_row_for_each_run_of_the_command_line(program):
    vary = {"cache.policy": ["lru", "fifo"], "peers.home.count": range(10, 30, 10)}
    runs = swarmlab.compare("evening", {"duration": "40 min"}, vary=vary, seeds=2, out="python")
    options = ["--vary=cache.policy=lru,fifo", "--vary=peers.home.count=10,20", "--seeds=2", "--out=rust"]
    program("compare", "evening", "--set=duration=40 min", *options)
    assert Path("python/results.csv").read_bytes() == Path("rust/results.csv").read_bytes()
    assert isinstance(runs, pd.DataFrame)
    assert runs["peers.home.count"].tolist() == runs["peers"].tolist() == [10, 10, 20, 20] * 2
    assert (runs["completeness"].dtype, runs["views"].dtype) == ("float64", "int64")
    offload = runs.intervals.query("metric == 'offload'").set_index(list(vary))["mean"]
    assert offload.to_dict() == pytest.approx(runs.groupby(list(vary))["offload"].mean().to_dict())
    assert "<iframe" in runs._repr_html_()
    assert "<iframe" not in runs.head()._repr_html_()


def test_savings_and_check_give_the_command_lines_json(program):
    price = {"origin.price": {"per_gb": 0.02}}
    saved = swarmlab.savings("evening", SHORT | price, seeds=2)
    options = [*SHORT_OPTIONS, "--set=origin.price={ per_gb = 0.02 }", "--json"]
    assert saved == json.loads(program("savings", "evening", *options, "--seeds=2").stdout)
    assert saved.table.loc["offload", ("without_peers", "mean")] == 0
    assert saved.saved["bill"]["mean"] > 0
    assert swarmlab.check("evening", SHORT | price) == json.loads(
        program("check", "evening", *options).stdout
    )


def test_plan_finds_a_value_that_the_scenario_implies(small):
    found = swarmlab.plan(small, least="peers.home.count", between=(2, 9), such_that="peers >= 5", seeds=2)
    assert found.value == "5"
    assert found.tried.set_index("value").loc["4", "peers.mean"] == 4


def test_replay_takes_a_frame_and_shows_beladys_anomaly():
    trace = pd.DataFrame({"id": [1, 2, 3, 4, 1, 2, 5, 1, 2, 3, 4, 5]})
    table = swarmlab.replay(trace, policy=["fifo", "belady"], size=[3, 4])
    assert table["misses"].tolist() == [9, 10, 7, 6]
    assert table["miss_ratio"][0] == 0.75
    assert swarmlab.replay(trace, policy="fifo", size=4, warmup=4)["misses"][0] == 6


def test_a_dict_is_the_scenario_that_its_file_is_and_its_paths_start_in_the_working_folder(small):
    Path("views.csv").write_text("time,peer,title\n0,ann,a\n100,bob,a\n")
    del small["catalog"]["titles"], small["demand.idle.exponential"]
    result = swarmlab.run({**small, "demand": {"trace": "views.csv"}})
    assert result.summary["views"] == 2
    Path("again.toml").write_text(result.scenario)
    assert swarmlab.run(Path("again.toml")).summary == result.summary


@pytest.mark.parametrize(
    "times",
    [
        [0, 100.5, 200],
        pd.to_timedelta([0, 100.5, 200], unit="s"),
        pd.Timestamp("2026-04-03 20:00", tz="Europe/Oslo") + pd.to_timedelta([0, 100.5, 200], unit="s"),
    ],
)
def test_a_frame_is_a_request_trace_and_its_titles_stay_text(small, times):
    views = pd.DataFrame({"time": times, "peer": ["a", "b", "c"], "title": ["007", "007", '=1+"x", y']})
    changes = {"demand.trace": views.set_index("time"), "catalog.titles": None}
    assert swarmlab.check(small, changes)["inputs"][0]["span_s"] == 200
    result = swarmlab.run(small, changes, out="out")
    assert result.titles["title"].tolist() == ["007", '=1+"x", y']
    assert result.titles["views"].tolist() == [2, 1]
    assert swarmlab.run("out/scenario.toml").summary == result.summary


def test_tables_have_their_types(small):
    result = swarmlab.run(small)
    timeline = result.timeline
    assert [timeline[name].dtype for name in ("warmup", "views", "offload")] == ["bool", "int64", "float64"]
    assert timeline["views"].sum() == result.peers["views"].sum() == result.summary["views"]
    assert result.titles["title"].map(type).eq(str).all()
    with pytest.raises(swarmlab.InputError, match="startup"):
        result.table("start")


@pytest.mark.parametrize(
    ("changes", "option"),
    [({"cache.polcy": "lru"}, "--set=cache.polcy=lru"), ({"duration": 5}, "--set=duration=5")],
)
def test_bad_input_raises_the_command_lines_message(program, changes, option):
    with pytest.raises(swarmlab.InputError) as raised:
        swarmlab.run("evening", changes)
    assert f"error: {raised.value}" == program("run", "evening", option).stderr.rstrip()


def test_what_no_scenario_can_hold_is_refused(small):
    with pytest.raises(swarmlab.InputError, match="cannot hold"):
        swarmlab.run(small, {"duration": object()})
    with pytest.raises(swarmlab.InputError, match="did you mean `count`"):
        swarmlab.run({**small, "peers": {"home": {"cont": 3}}})
    with pytest.raises(swarmlab.InputError, match="--seeds"):
        swarmlab.compare(small, seeds=0)


def test_a_swarm_that_fails_is_warned_of(small):
    with pytest.warns(swarmlab.SwarmlabWarning) as caught:
        result = swarmlab.run(small, {"origin.uplink": "1 kbit/s"})
    assert any("origin" in str(warning.message) for warning in caught)
    assert caught[0].filename == __file__
    assert result.summary["failure_ratio"] > 0.5


def test_the_installed_command_runs_and_prepares_jobs_that_it_can_carry_out():
    command = [Path(sys.executable).with_name("swarmlab"), "compare", "evening", *SHORT_OPTIONS, "--seeds=1"]
    jobs = subprocess.run([*command, "--out=out", "--print-commands"], capture_output=True, check=True)
    subprocess.run(jobs.stdout, shell=True, check=True)
    gathered = subprocess.run([*command, "--out=out"], capture_output=True, text=True, check=True)
    assert "1 saved" in gathered.stderr
    assert subprocess.run([*command, "--jobs=0"], capture_output=True, check=False).returncode == 2
