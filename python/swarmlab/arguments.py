"""From Python's values to a command's arguments."""

import datetime
import hashlib
import json
import numbers
import os
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from swarmlab import _native
from swarmlab.errors import InputError
from swarmlab.parts import Part

if TYPE_CHECKING:
    import pandas as pd
    from typing_extensions import TypeIs

PathLike: TypeAlias = str | os.PathLike[str]
Scenario: TypeAlias = PathLike | Mapping[str, Any]
Changes: TypeAlias = Mapping[str, Any]


class Arguments:
    """A command line, with the files and the classes that its values stand for."""

    def __init__(self, command: str, inputs: Path) -> None:
        self.words = [command]
        self.parts: dict[str, type[Part]] = {}
        self._inputs = inputs

    def option(self, name: str, value: object) -> None:
        """Adds `--name=value`, unless the value is None."""
        if value is not None:
            self.words.append(f"--{name}={self.text(value)}")

    def listed(self, name: str, values: object, key: str = "") -> None:
        """Adds an option whose values stand between commas. A single value counts as a list of one."""
        is_single = isinstance(values, str | Mapping) or is_frame(values)
        items = values if isinstance(values, Iterable) and not is_single else [values]
        self.words.append(f"--{name}={key}{','.join(self._item(item) for item in items)}")

    def scenario(self, scenario: Scenario, changes: Changes | None) -> None:
        """Adds a scenario by its name or path, or saves a dict as one."""
        if isinstance(scenario, Mapping):
            lines = [f"{dotted(key)} = {self._toml(it)}\n" for key, it in scenario.items() if it is not None]
            try:
                text = _native.anchored("".join(lines))
            except ValueError as error:
                raise InputError(str(error)) from None
            scenario = self._save("scenario", ".toml", text)
        self.path(scenario)
        for key, value in (changes or {}).items():
            self.words.append(f"--set={key}={self.text(value)}")

    def path(self, path: "PathLike | pd.DataFrame") -> None:
        """Adds a file, which must not pass for an option."""
        text = str(self._save_frame(path)) if is_frame(path) else os.fspath(path)
        self.words.append(os.path.join(".", text) if text.startswith("-") else text)

    def text(self, value: object) -> str:
        """A value as `--set` takes it. A string stays as it is typed, and None removes a key."""
        if value is None:
            return ""
        if isinstance(value, str | os.PathLike):
            return str(os.fspath(value))
        if isinstance(value, type):
            return self._name(value)
        if isinstance(value, datetime.timedelta):
            return f"{value.total_seconds()} s"
        return self._toml(value)

    def _item(self, value: object) -> str:
        text = self.text(value)
        return quoted(text) if "," in text and not text.startswith(("{", "[", '"')) else text

    def _toml(self, value: Any) -> str:
        if is_frame(value):
            return quoted(str(self._save_frame(value)))
        if isinstance(value, str | os.PathLike | type | datetime.timedelta):
            return quoted(self.text(value))
        if hasattr(value, "tolist"):
            value = value.tolist()
        if isinstance(value, bool):
            return "true" if value else "false"
        if isinstance(value, numbers.Integral):
            return str(int(value))
        if isinstance(value, numbers.Real):
            return repr(float(value))
        if isinstance(value, Mapping):
            entries = [
                f"{quoted(str(key))} = {self._toml(it)}" for key, it in value.items() if it is not None
            ]
            return f"{{ {', '.join(entries)} }}"
        if isinstance(value, list | tuple | range):
            return f"[{', '.join(self._toml(item) for item in value)}]"
        if isinstance(value, Part):
            name = type(value).__name__
            raise InputError(f"each peer makes its own `{name}`, so give the class and not an instance")
        raise InputError(f"a scenario cannot hold {value!r}; give a string, a number, a list or a dict")

    def _name(self, part: type) -> str:
        if not issubclass(part, Part):
            raise InputError(f"`{part.__name__}` must derive from swarmlab.Policy or swarmlab.BitrateRule")
        if self.parts.setdefault(part.__name__, part) is not part:
            raise InputError(f"two classes are named `{part.__name__}`; rename one")
        return part.__name__

    def _save_frame(self, frame: Any) -> Path:
        """A named index is a column like any other, and durations are seconds."""
        frame = frame.reset_index(drop=not any(frame.index.names))
        for column in frame.select_dtypes("timedelta"):
            frame[column] = frame[column].dt.total_seconds()
        return self._save("table", ".csv", frame.to_csv(index=False))

    def _save(self, stem: str, suffix: str, text: str) -> Path:
        """The name follows from the content, so no file that earlier results name is changed."""
        content = text.encode()
        path = self._inputs / f"{stem}-{hashlib.sha256(content).hexdigest()[:8]}{suffix}"
        self._inputs.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        return path


def is_frame(value: object) -> "TypeIs[pd.DataFrame]":
    """Whether it is a DataFrame, without the time that importing pandas takes."""
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)


def quoted(text: str) -> str:
    """A TOML string. JSON has the same escapes, but leaves DEL as it is."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def dotted(key: str) -> str:
    """A TOML key, in which dots part the names of tables."""
    return ".".join(quoted(name) for name in key.split("."))
