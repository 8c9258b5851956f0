import traceback

import pandas as pd
import pytest

import swarmlab


class Recent(swarmlab.Policy):
    def __init__(self):
        self.blocks = {}

    def inserted(self, block, size):
        self.blocks[block] = size

    def used(self, block):
        self.blocks[block] = self.blocks.pop(block)

    def removed(self, block):
        del self.blocks[block]

    def victim(self, incoming):
        return next(iter(self.blocks))


class Drawn(Recent):
    def victim(self, incoming):
        return self.random.choice(sorted(self.blocks))


class Faulty(Recent):
    def victim(self, incoming):
        return 1 / 0


def test_lru_in_python_gives_the_run_of_the_built_in_one(small):
    assert swarmlab.run(small, {"cache.policy": Recent}).summary == swarmlab.run(small).summary
    runs = swarmlab.compare(small, vary={"cache.policy": ["lru", Recent, "fifo"]}, seeds=2)
    offload = runs.pivot(index="seed", columns="cache.policy", values="offload")
    assert offload["Recent"].tolist() == offload["lru"].tolist() != offload["fifo"].tolist()


def test_a_policy_that_draws_lots_repeats_on_any_threads(small):
    first, second = (swarmlab.run(small, {"cache.policy": Drawn}, threads=count) for count in (1, 2))
    assert first.summary == second.summary


def test_every_hook_is_called(small):
    seen = {}

    def note(name):
        def hook(self, *arguments):
            seen[name] = (self.now, arguments)
            return getattr(Recent, name)(self, *arguments)

        return hook

    hooks = [name for name, value in vars(swarmlab.Policy).items() if callable(value)]
    swarmlab.run(small, {"cache.policy": type("Noting", (Recent,), {name: note(name) for name in hooks})})
    assert set(seen) == set(hooks)
    assert 500 < seen["inserted"][0] <= 600
    # Six seconds at 2 Mbit/s.
    assert seen["inserted"][1][1] == 1_500_000


@pytest.mark.parametrize(
    "command",
    [
        lambda small: swarmlab.run(small, {"cache.policy": Faulty}),
        lambda small: swarmlab.compare(small, vary={"cache.policy": ["lru", Faulty]}),
        lambda small: swarmlab.savings(small, {"cache.policy": Faulty}),
        lambda small: swarmlab.replay(pd.DataFrame({"id": [1, 2]}), size=1, policy=Faulty),
    ],
)
def test_an_exception_comes_back_with_its_traceback(small, command, capfd):
    with pytest.raises(ZeroDivisionError) as raised:
        command(small)
    assert traceback.extract_tb(raised.tb)[-1].line == "return 1 / 0"
    assert capfd.readouterr().err == ""


def test_a_changed_class_is_not_taken_for_its_saved_runs(small):
    def offload(**methods):
        policy = type("Mine", (Recent,), methods)
        return swarmlab.compare(small, {"cache.policy": policy}, seeds=1, out="out")["offload"][0]

    assert offload() > 0.1
    assert offload(admit=lambda self, block, size: False) == 0


@pytest.mark.parametrize(
    ("policy", "error", "words"),
    [
        (Recent(), swarmlab.InputError, "not an instance"),
        (dict, swarmlab.InputError, "must derive"),
        (type("Idle", (swarmlab.Policy,), {}), swarmlab.InputError, "no method `victim`"),
        (type("lru", (Recent,), {}), swarmlab.InputError, "registered already"),
        (type("Odd", (Recent,), {"victim": lambda self, block: 3}), TypeError, "a Block or None"),
        (type("Lost", (Recent,), {"victim": lambda self, block: block}), ValueError, "not cached"),
    ],
)
def test_a_class_that_cannot_work_is_told_why(small, policy, error, words):
    with pytest.raises(error, match=words):
        swarmlab.run(small, {"cache.policy": policy})


LADDER = {"catalog.ladder": ["400 kbit/s", "1.5 Mbit/s", "4 Mbit/s"]}


def test_a_bitrate_rule_sees_the_ladder_and_its_downloads(small):
    seen = []

    class Middle(swarmlab.BitrateRule):
        def choose(self, view):
            assert (view.bitrates, view.sizes) == ([4e5, 1.5e6, 4e6], [300_000, 1_125_000, 3_000_000])
            return 1

        def downloaded(self, download):
            seen.append(download)

    summary = swarmlab.run(small, {**LADDER, "player.abr": Middle}).summary
    assert (summary["bitrate_bps"], summary["switches"]) == (1.5e6, 0)
    assert seen[0].throughput == pytest.approx(1_125_000 * 8 / seen[0].elapsed)


def test_a_rung_that_does_not_exist_is_refused(small):
    rule = type("Greedy", (swarmlab.BitrateRule,), {"choose": lambda self, view: 3})
    with pytest.raises(ValueError, match="from 0 to 2"):
        swarmlab.run(small, {**LADDER, "player.abr": rule})
