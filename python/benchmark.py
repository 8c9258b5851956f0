"""What the package costs beside the program: `python python/benchmark.py target/release/swarmlab`."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable

import swarmlab

ROUNDS = 5
SMALL_CACHES = {"peers.home.count": 200, "peers.home.cache": "100 MB"}


class Recent(swarmlab.Policy):
    """LRU."""

    def __init__(self) -> None:
        self.blocks: dict[swarmlab.Block, int] = {}

    def inserted(self, block: swarmlab.Block, size: int) -> None:
        self.blocks[block] = size

    def used(self, block: swarmlab.Block) -> None:
        self.blocks[block] = self.blocks.pop(block)

    def removed(self, block: swarmlab.Block) -> None:
        del self.blocks[block]

    def victim(self, incoming: swarmlab.Block) -> swarmlab.Block:
        return next(iter(self.blocks))


class Lowest(swarmlab.BitrateRule):
    """The built-in rule `fixed` at rung 0."""

    def choose(self, view: swarmlab.View) -> int:
        return 0


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def show_ratio(name: str, work: Callable[[], object], baseline: Callable[[], object]) -> float:
    """The two sides take turns, since a machine's speed drifts."""
    ratios = sorted(seconds(work) / seconds(baseline) for _ in range(ROUNDS))
    print(f"{name}: {statistics.median(ratios):.2f} ({ratios[0]:.2f} to {ratios[-1]:.2f})")
    return statistics.median(ratios)


def main(program: str) -> int:
    overhead = show_ratio(
        "run, against the program",
        lambda: swarmlab.run("evening", threads=1, progress=False),
        lambda: subprocess.run([program, "run", "evening", "--threads=1"], capture_output=True, check=True),
    )
    show_ratio(
        "LRU in Python, against the built-in",
        lambda: swarmlab.run("evening", {**SMALL_CACHES, "cache.policy": Recent}, progress=False),
        lambda: swarmlab.run("evening", {**SMALL_CACHES, "cache.policy": "lru"}, threads=1, progress=False),
    )
    ladder = {**SMALL_CACHES, "catalog.ladder": ["1 Mbit/s", "2 Mbit/s", "3 Mbit/s"]}
    fixed = {**ladder, "player.abr": "fixed", "player.fixed.rung": 0}
    show_ratio(
        "a bitrate rule in Python, against the built-in",
        lambda: swarmlab.run("evening", {**ladder, "player.abr": Lowest}, progress=False),
        lambda: swarmlab.run("evening", fixed, threads=1, progress=False),
    )
    return int(overhead > 1.1)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
