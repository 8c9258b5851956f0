import os
import shutil
import subprocess
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def small():
    return {
        "duration": "10 min",
        "catalog": {"titles": 12, "length": "1 min", "bitrate": "2 Mbit/s", "block": "6 s"},
        "demand.idle.exponential": "30 s",
        "origin": {"latency": "60 ms"},
        "peers": {"home": {"count": 30, "cache": "25 blocks"}},
    }


@pytest.fixture
def program():
    """Runs the program that Cargo built, which knows nothing of Python."""
    path = os.environ["SWARMLAB_PROGRAM"]
    return lambda *arguments: subprocess.run([path, *arguments], capture_output=True, text=True, check=False)


@pytest.fixture
def released():
    return Path(shutil.copytree(REPOSITORY / "tests/fixtures/release-0.1.0", "released"))
