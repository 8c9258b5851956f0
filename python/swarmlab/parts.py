"""Parts of a peer as Python classes, for trying an idea."""

import random
from collections.abc import Callable
from dataclasses import dataclass

from swarmlab._native import Block, Download, View
from swarmlab.errors import InputError


class Part:
    """What a cache policy and a bitrate rule have in common. Results name a part after its class."""


class Policy(Part):
    """Decides what one cache keeps. Each peer makes an instance, with no arguments.

    Define `victim`, and whichever other methods you need. Give the class itself as `cache.policy`.
    """

    now: float
    """The emulated time in seconds, in every method but `__init__`."""

    random: random.Random
    """The peer's own random numbers. Any other source of chance makes runs unrepeatable."""

    def victim(self, incoming: Block) -> Block | None:
        """Returns a cached block to drop for `incoming`, or None to turn `incoming` away.

        It is asked again until there is room.
        """
        raise NotImplementedError

    def admit(self, block: Block, size: int) -> bool:
        """Returns whether to cache a block of `size` bytes. It is asked before any victim is chosen."""
        return True

    def inserted(self, block: Block, size: int) -> None:
        """A block of `size` bytes has entered the cache."""

    def used(self, block: Block) -> None:
        """A cached block was played or uploaded."""

    def removed(self, block: Block) -> None:
        """A block has left the cache, as a victim or for any other reason."""

    def view_began(self, title: int) -> None:
        """This peer has begun to watch a title."""

    def view_ended(self, title: int) -> None:
        """One of this peer's views has ended."""

    def demand(self, title: int) -> None:
        """Someone, perhaps this peer, was seen to ask for a title."""

    def supply(self, holder: int, title: int, blocks: list[int]) -> None:
        """Another peer was seen to hold the blocks of a title that have these indexes."""


class BitrateRule(Part):
    """Chooses the rung of each segment of one view. Each view makes an instance, with no arguments.

    Define `choose`. Give the class itself as `player.abr`, in a scenario that has a ladder.
    """

    def choose(self, view: View) -> int:
        """Returns the rung of the next segment, from 0 for the lowest bitrate."""
        raise NotImplementedError

    def downloaded(self, download: Download) -> None:
        """A segment has arrived from a peer or a server."""


@dataclass(frozen=True)
class PartClass:
    """A class as the native code takes it."""

    name: str
    make: Callable[[float | None], Part]
    hooks: list[str]


def describe(part: type[Part], base: type[Part], required: str) -> PartClass:
    """Finds which of the methods of `base` a class defines."""
    methods = [name for name, value in vars(base).items() if callable(value)]
    hooks = [name for name in methods if getattr(part, name) is not getattr(base, name)]
    if required not in hooks:
        raise InputError(f"`{part.__name__}` has no method `{required}`; a {base.__name__} needs one")

    def make(seed: float | None) -> Part:
        instance = part.__new__(part)
        if isinstance(instance, Policy):
            instance.random = random.Random(seed)
        part.__init__(instance)
        return instance

    return PartClass(part.__name__, make, hooks)
