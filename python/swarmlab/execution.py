"""Carries out a command: shows its progress, stops it on Ctrl-C, and passes on its warnings and errors."""

import json
import sys
import time
import warnings
from typing import Any

from swarmlab import _native
from swarmlab.arguments import Arguments
from swarmlab.errors import InputError, RunError, SwarmlabWarning
from swarmlab.parts import BitrateRule, Policy, describe

BAD_INPUT = 2
POLL_SECONDS = 0.1
# Reading a large file cannot be interrupted, and is left to end by itself.
LONGEST_STOP_SECONDS = 3.0
SECONDS_WITHOUT_A_BAR = 0.5


def execute(arguments: Arguments, progress: bool | None) -> tuple[Any, list[str]]:
    """Returns what the command printed as JSON, and its notes that are no warnings."""
    parts = arguments.parts.values()
    policies = [describe(part, Policy, "victim") for part in parts if issubclass(part, Policy)]
    rules = [describe(part, BitrateRule, "choose") for part in parts if issubclass(part, BitrateRule)]
    try:
        command = _native.Command(arguments.words, policies, rules)
    except ValueError as error:
        raise InputError(str(error)) from None
    if progress is None:
        is_in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
        progress = is_in_notebook or (sys.stderr is not None and sys.stderr.isatty())
    try:
        status = wait(command, progress)
    except BaseException:
        command.interrupt()
        command.wait(LONGEST_STOP_SECONDS)
        raise
    command.raise_failure()
    notes = []
    for note in command.take_notes():
        if note.startswith("warning: "):
            # The caller of the function that called this one.
            warnings.warn(note.removeprefix("warning: "), SwarmlabWarning, stacklevel=3)
        else:
            notes.append(note)
    if status != 0:
        errors = [note.removeprefix("error: ") for note in notes if note.startswith(("error: ", "  "))]
        message = "\n".join(errors).rstrip() or "the command ended with a panic"
        raise InputError(message) if status == BAD_INPUT else RunError(message)
    output = command.take_output()
    return (json.loads(output) if output else None), notes


def wait(command: _native.Command, shows_progress: bool) -> int:
    """Returns the command's exit status. Python handles Ctrl-C between two polls."""
    start = time.monotonic()
    bar = None
    try:
        while (status := command.wait(POLL_SECONDS)) is None:
            progress = command.progress()
            if not shows_progress or progress is None or time.monotonic() - start < SECONDS_WITHOUT_A_BAR:
                continue
            if bar is None:
                from tqdm import tqdm

                layout = "{bar:30} {percentage:3.0f}%  {desc}  {remaining} left"
                bar = tqdm(total=1.0, initial=progress[0], leave=False, bar_format=layout)
            bar.n, message = progress
            bar.set_description_str(message)
    finally:
        if bar is not None:
            bar.close()
    return status
