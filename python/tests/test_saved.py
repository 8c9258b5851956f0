import json
from pathlib import Path

import pytest

import swarmlab


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_folders_of_the_first_release_load_and_stay_as_they_are(released):
    before = files(released)
    run = swarmlab.load(released / "run")
    assert run.summary == json.loads((released / "run/summary.json").read_text())
    assert len(run.peers) == run.summary["peers"]
    assert "saving" not in run.timeline
    assert "data-chart" in run.report.html
    sweep = swarmlab.load(released / "sweep")
    assert len(sweep) == len((released / "sweep/results.csv").read_text().splitlines()) - 1
    assert files(released) == before


def test_a_result_is_saved_and_loaded_again(small):
    result = swarmlab.run(small)
    result.save("kept")
    assert swarmlab.load("kept").timeline.equals(result.timeline)
    with pytest.raises(swarmlab.InputError, match="not empty"):
        result.save("kept")
    saved = swarmlab.savings(small, seeds=2, out="answer")
    assert swarmlab.load("answer") == saved


def test_a_result_outlasts_the_next_run_into_its_folder(small):
    first = swarmlab.run(small, out="out")
    with pytest.raises(swarmlab.InputError, match="force"):
        swarmlab.run(small, out="out")
    swarmlab.run(small, {"peers.home.count": 3}, out="out", force=True)
    assert len(first.peers) == 30


def test_a_damaged_folder_is_refused_by_its_own_path(released):
    Path(released, "run/timeline.csv").write_text("time_s\nsoon\n")
    with pytest.raises(swarmlab.InputError, match=r"released/run/timeline\.csv"):
        swarmlab.load(released / "run")
    with pytest.raises(swarmlab.InputError, match="no results"):
        swarmlab.load("nowhere")
