"""Settings in `icv.toml`, or under `[tool.icv]` in `pyproject.toml`. Keys are named after the flags."""

import glob
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from icv.cli.flags import DATA, Holds
from icv.errors import InputError, Location, UsageError
from icv.inputs.blobs import from_path
from icv.inputs.syntax.job import Job
from icv.inputs.syntax.text import read_text
from icv.knowledge.adjustments import Adjustments, suggestion
from icv.knowledge.inputs import LINT_MODES, REASONERS, choose
from icv.severity import FAIL_ON

FORMAT_VERSION = 1

_KEYS = {
    **{
        name.replace("_", "-"): f.holds
        for name, f in DATA.items()
        if name not in ("headers", "config", "no_config")
    },
    **{"baseline": Holds.PATH, "output": Holds.PATHS, "format": Holds.STRINGS, "fail-on": Holds.STRING},
    **{"protect-schema": Holds.SWITCH, "no-worse": Holds.SWITCH},
    **{"limit": Holds.COUNT, "format-version": Holds.COUNT, "overrides": Holds.TABLES},
}
_WANTED = {
    **{
        Holds.PATH: "a path",
        Holds.STRING: "a string",
        Holds.SWITCH: "true or false",
        Holds.NUMBER: "a number",
    },
    **{
        Holds.COUNT: "a whole number",
        Holds.PATH_TABLE: "a table of paths",
        Holds.TABLES: "a table of tables",
    },
}
_SYNONYMS = {"graph": "graphs", "context": "contexts"}
_CHOICES = {"reasoner": REASONERS, "fail-on": FAIL_ON, "lints": LINT_MODES}


def find_settings(chosen: str | None) -> dict[str, Any]:
    """From the chosen file, or the nearest one up to the root of the repository."""
    if chosen is not None:
        return _Settings(Path(chosen)).read()
    here = Path.cwd()
    for folder in (here, *here.parents):
        for name in ("icv.toml", "pyproject.toml"):
            path = Path(os.path.relpath(folder / name))
            if path.is_file() and (
                name == "icv.toml"
                or re.search(rb"(?m)^[\s\[]*(tool\.)?\"?icv\"?\s*[\].=]", path.read_bytes())
            ):
                settings = _Settings(path)
                if name == "icv.toml" or settings.is_present():
                    return settings.read()
        if (folder / ".git").exists():
            break
    return {}


class _Settings:
    def __init__(self, path: Path) -> None:
        self._path = path
        blob = from_path(str(path))
        self._text = read_text(Job(blob.name, blob.base, blob.open))
        try:
            self._document = tomllib.loads(self._text)
        except tomllib.TOMLDecodeError as error:
            place = re.search(r" \(at (?:line (\d+)|end).*", str(error))
            line = int(place[1]) if place and place[1] else self._text.count("\n") + 1
            raise InputError(
                f"bad TOML: {str(error)[: place.start() if place else None]}", Location(str(path), line)
            ) from None

    def is_present(self) -> bool:
        tools = self._document.get("tool")
        return isinstance(tools, dict) and isinstance(tools.get("icv"), dict)

    def read(self) -> dict[str, Any]:
        if self._path.name == "pyproject.toml" and not self.is_present():
            raise InputError("it has no [tool.icv] table", Location(str(self._path)))
        is_nested = self.is_present() and (self._path.name == "pyproject.toml" or len(self._document) == 1)
        table = self._document["tool"]["icv"] if is_nested else self._document
        version = table.get("format-version", table.get("format_version", FORMAT_VERSION))
        if version != FORMAT_VERSION:
            raise self._error(
                "format-version", f"its format-version is {version!r}, and this icv reads {FORMAT_VERSION}"
            )
        settings: dict[str, Any] = {}
        for written, value in table.items():
            key = _SYNONYMS.get(written, written.replace("_", "-"))
            if key == "no-imports" and isinstance(value, bool):
                key, value = "imports", not value
            if key not in _KEYS:
                raise self._error(written, f"unknown key {written!r}{suggestion(key, _KEYS)}")
            try:
                settings[key.replace("-", "_")] = self._value(key, value)
            except UsageError as error:
                raise self._error(written, str(error)) from None
        settings.pop("format_version", None)
        return settings

    def _value(self, key: str, value: object) -> object:
        kind = _KEYS[key]
        items: list[Any] = value if isinstance(value, list) else [value]
        is_number = isinstance(value, int | float) and not isinstance(value, bool) and value >= 0
        are_strings = all(isinstance(item, str) for item in items)
        match kind, value:
            case (Holds.INPUTS, _) if are_strings:
                return [path for item in items for path in self._expand(item)]
            case (Holds.STRING_TABLE, _) if are_strings or _holds_text(value):
                return value
            case (Holds.PATHS | Holds.STRINGS, _) if are_strings:
                return [
                    item if item == "-" or kind is Holds.STRINGS else self._beside(item) for item in items
                ]
            case (Holds.PATH, str(path)):
                return self._beside(path)
            case (Holds.STRING, str(text)):
                return choose(key, text, _CHOICES[key]) if key in _CHOICES else text
            case (Holds.SWITCH, bool()):
                return value
            case (Holds.COUNT, int()) | (Holds.NUMBER, _) if is_number:
                return value
            case (Holds.PATH_TABLE, dict(table)) if _holds_text(table):
                return {url: self._beside(path) for url, path in table.items()}
            case (Holds.TABLES, dict(table)) if all(map(_holds_text, table.values())):
                Adjustments(overrides=table)
                return table
        raise UsageError(f"{key} must be {_WANTED.get(kind, 'a string or a list of strings')}")

    def _beside(self, path: str) -> str:
        return os.path.normpath(self._path.parent / path)

    def _expand(self, pattern: str) -> list[str]:
        if "*" not in pattern or os.path.exists(self._beside(pattern)):
            return [self._beside(pattern)]
        found = [
            self._beside(path) for path in glob.glob(pattern, root_dir=self._path.parent, recursive=True)
        ]
        if not found:
            raise UsageError(f"no file matches {pattern!r}")
        return sorted(found)

    def _error(self, key: str, cause: str) -> InputError:
        section = max(self._text.find("[tool.icv"), 0)
        spelt = "[-_]".join(map(re.escape, re.split("[-_]", key)))
        found = re.compile(rf"""(?m)^[ \t\[]*(tool\.icv\.)?["']?{spelt}(?![\w-])""").search(
            self._text, section
        )
        line = self._text.count("\n", 0, found.start()) + 1 if found else None
        return InputError(cause, Location(str(self._path), line))


def _holds_text(table: object) -> bool:
    return isinstance(table, Mapping) and all(isinstance(value, str) for value in table.values())
