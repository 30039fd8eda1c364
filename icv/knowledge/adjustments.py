"""Selecting and ignoring constraints, and overriding their severities, names and messages."""

import re
from collections.abc import Iterable, Iterator, Mapping
from difflib import get_close_matches
from fnmatch import fnmatchcase
from typing import Any

from icv.errors import UsageError
from icv.rdf.names import listing
from icv.severity import SEVERITIES

OVERRIDES = ("severity", "label", "message")
# These are stale once the lint is mended, or while lints are off, which is no fault.
_LINT = re.compile(
    "l-[0-9a-f]{8,16}|(unknown|deprecated)-term|wrong-class|dangling-reference|(literal|node)-for-(node|literal)"
)


def suggestion(word: str, known: Iterable[str]) -> str:
    close = get_close_matches(word, list(known), n=1)
    return f"; did you mean {close[0]!r}?" if close else ""


def _matches(pattern: str, name: str) -> bool:
    # Only `*` is special, since the text of a constraint may hold brackets.
    return pattern == name or fnmatchcase(name, pattern.replace("[", "[[]").replace("?", "[?]"))


class Adjustments:
    """A constraint is named by its id, its label or its text. It notes which patterns ever matched."""

    def __init__(
        self,
        select: Iterable[str] = (),
        ignore: Iterable[str] = (),
        overrides: Mapping[str, Mapping[str, str]] | None = None,
    ) -> None:
        self._select, self._ignore = list(select), list(ignore)
        self._overrides = dict(overrides or {})
        self._matched: set[str] = set()
        self._seen: set[str] = set()
        self.left_out: set[str] = set()
        self.left_out_lints: set[str] = set()
        self._ignored = set(self._ignore)
        for name, changes in self._overrides.items():
            for key, value in changes.items():
                if key not in OVERRIDES:
                    raise UsageError(
                        f"the override of {name!r} has an unknown key {key!r}{suggestion(key, OVERRIDES)}"
                    )
                if key == "severity" and value not in SEVERITIES:
                    raise UsageError(
                        f"the severity of {name!r} must be {listing(SEVERITIES[::-1], 'or')}, not {value!r}"
                    )

    def _matching(self, patterns: Iterable[str], names: tuple[str | None, ...]) -> list[str]:
        known = [name for name in names if name]
        self._seen.update(known)
        found = [pattern for pattern in patterns if any(_matches(pattern, name) for name in known)]
        self._matched.update(found)
        return found

    def keeps(self, id: str, label: str | None, text: str, is_optional: bool = True) -> bool:
        """What is not optional stays under a selection, and goes only if it is ignored by name."""
        selected, ignored = (
            self._matching(patterns, (id, label, text)) for patterns in (self._select, self._ignore)
        )
        self._matching(self._overrides, (id, label, text))
        kept = not ignored and (bool(selected) or not self._select or not is_optional)
        if not kept:
            self.left_out.add(id)
        return kept

    def changes(self, id: str, label: str | None, text: str) -> dict[str, Any]:
        """A later override wins over an earlier one."""
        patterns = self._matching(self._overrides, (id, label, text))
        return {key: value for pattern in patterns for key, value in self._overrides[pattern].items()}

    def of_kind(self, kind: str) -> dict[str, Any] | None:
        """The changes for a built-in check, which no `*` and no selection stands for; None if it is ignored."""
        self._matched |= {kind} - set(self._select)
        if kind in self._ignore:
            self.left_out.add(kind)
            return None
        return dict(self._overrides.get(kind, {}))

    def ignores(self, *ids: str) -> bool:
        """For a lint, which is named by its id or by that of its group."""
        found = self._ignored.intersection(ids)
        self.left_out_lints |= set(ids[:1] if found else ())
        return bool(found)

    def unmatched(self) -> Iterator[str]:
        """Warnings. A selection that matches nothing is an error, since it would check less than was meant."""
        for pattern in self._select:
            if pattern not in self._matched:
                raise UsageError(
                    f"no constraint matches the selection {pattern!r}{suggestion(pattern, self._seen)}"
                )
        for what, patterns in (("ignore", self._ignore), ("override", self._overrides)):
            for pattern in patterns:
                if pattern not in self._matched and not _LINT.fullmatch(pattern):
                    yield f"there is no constraint {pattern!r} to {what}{suggestion(pattern, self._seen)}"
