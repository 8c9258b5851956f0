import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

ENDLESS = '"evening", {"peers.home.count": 200, "duration": "300 d", "interval": "10 min"}, progress=True'


@pytest.mark.parametrize("command", ["run", "compare", "savings"])
def test_a_command_shows_progress_and_stops_on_ctrl_c(command):
    # Only Python's own thread can draw the bar, so the bar also shows that the run does not hold the GIL.
    script = f"""
import signal, swarmlab
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    swarmlab.{command}({ENDLESS}, out="out")
except KeyboardInterrupt:
    print(swarmlab.run("evening", {{"peers.home.count": 5}}).summary["complete"])
"""
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        try:
            shown = b""
            while b"left" not in shown:
                letter = child.stderr.read(1)
                assert letter, shown
                shown += letter
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=120)[0] == b"True\n"
        finally:
            child.kill()
    if command == "run":
        assert json.loads(Path("out/summary.json").read_text())["complete"] is False
