import os
from collections.abc import Sequence
from typing import final

from swarmlab.parts import PartClass

__version__: str

@final
class Block:
    """A segment of a title. Blocks can be compared, sorted, and used as keys."""

    def __new__(cls, title: int, index: int) -> Block: ...
    @property
    def title(self) -> int:
        """The number of its title. Each rendition of a ladder is a title of its own."""

    @property
    def index(self) -> int:
        """Its position in the title, from 0."""

    def __lt__(self, other: Block, /) -> bool: ...
    def __le__(self, other: Block, /) -> bool: ...
    def __gt__(self, other: Block, /) -> bool: ...
    def __ge__(self, other: Block, /) -> bool: ...

@final
class View:
    """What a player knows when it chooses the rung of a segment. Times are in seconds."""

    @property
    def now(self) -> float:
        """The emulated time."""

    @property
    def index(self) -> int:
        """The segment's position in the title, from 0."""

    @property
    def plays(self) -> float:
        """How long the segment plays."""

    @property
    def bitrates(self) -> list[float]:
        """Each rung's nominal bitrate in bit/s, from the lowest up."""

    @property
    def sizes(self) -> list[int]:
        """The segment's size in bytes at each rung."""

    @property
    def holders(self) -> list[int]:
        """How many peers are known to hold the segment at each rung."""

    @property
    def buffered(self) -> float:
        """How long play can go on with what the player has."""

    @property
    def buffer_cap(self) -> float:
        """The scenario's `player.buffer`."""

    @property
    def last_rung(self) -> int | None:
        """The rung that the player last asked for."""

    @property
    def has_started(self) -> bool:
        """False until play starts, and during a seek."""

    @property
    def is_live(self) -> bool:
        """Whether the title is still being produced."""

@final
class Download:
    """What a player has measured of one segment. Times are in seconds."""

    @property
    def rung(self) -> int:
        """Its rung, from 0."""

    @property
    def size(self) -> int:
        """Its size in bytes."""

    @property
    def elapsed(self) -> float:
        """From its first request to its last byte."""

    @property
    def first_byte(self) -> float | None:
        """From its first request to its first byte."""

    @property
    def throughput(self) -> float:
        """Its size over the elapsed time, in bit/s."""

@final
class Command:
    def __new__(
        cls, arguments: Sequence[str], policies: Sequence[PartClass], rules: Sequence[PartClass]
    ) -> Command: ...
    def wait(self, seconds: float) -> int | None: ...
    def raise_failure(self) -> None: ...
    def progress(self) -> tuple[float, str] | None: ...
    def take_notes(self) -> list[str]: ...
    def take_output(self) -> bytes: ...
    def interrupt(self) -> None: ...

def main(arguments: Sequence[str]) -> int: ...
def declare_program(library: str | os.PathLike[str], program: str, arguments: Sequence[str]) -> None: ...
def anchored(text: str) -> str: ...
