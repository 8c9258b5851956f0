"""An emulator for peer-to-peer video delivery and cooperative caching.

Each function is the command of its name, and gives the same figures for the same seed.

>>> import swarmlab
>>> result = swarmlab.run("evening", {"peers.home.count": 50}, seed=3)
>>> result.summary["offload"] > 0
True
"""

import sys

from swarmlab import _native
from swarmlab._native import Block, Download, View, __version__
from swarmlab.commands import check, compare, plan, replay, run, savings
from swarmlab.errors import InputError, RunError, SwarmlabError, SwarmlabWarning
from swarmlab.folder import Report
from swarmlab.parts import BitrateRule, Policy
from swarmlab.results import Plan, RunResult, Savings, load

__all__ = [
    "BitrateRule",
    "Block",
    "Download",
    "InputError",
    "Plan",
    "Policy",
    "Report",
    "RunError",
    "RunResult",
    "Savings",
    "SwarmlabError",
    "SwarmlabWarning",
    "View",
    "__version__",
    "check",
    "compare",
    "load",
    "plan",
    "replay",
    "run",
    "savings",
]

_native.declare_program(_native.__file__, sys.executable, ["-m", "swarmlab"])
