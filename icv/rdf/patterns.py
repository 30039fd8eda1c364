"""The regular expressions of XPath and XML Schema, matched in linear time.

elementpath translates them to Python's syntax, and RE2 runs them. What RE2 cannot run, such as a back-reference,
goes to a backtracking engine that is given a time limit.
"""

import re
from contextlib import suppress
from functools import lru_cache
from typing import Any

from icv import limits
from icv.errors import IcvError

# elementpath's way to say "at the very end", an escape, or a class, in which it has spelt escapes out.
_PYTHON_ONLY = re.compile(r"\$\(\?!\\n\\Z\)|\\.|\[(?:\\.|[^\]\\])*\]", re.DOTALL)
_CLASSES = {"d": r"\p{Nd}", "D": r"\P{Nd}", "w": r"[^\p{P}\p{Z}\p{C}]", "W": r"[\p{P}\p{Z}\p{C}]"}
_CLASSES |= {"s": r"[ \t\n\r]", "S": r"[^ \t\n\r]"}


class TooSlow(IcvError):
    """A pattern that cannot be matched in linear time has passed its time limit."""


class Regex:
    def __init__(self, source: str, flags: str, is_whole: bool, is_xpath: bool = True) -> None:
        """Raises ValueError."""
        import re2
        from elementpath.regex import RegexError, translate_pattern

        if unknown := set(flags) - set("smixq"):
            raise ValueError(f"there is no flag {min(unknown)!r}")
        self._source, self.is_xpath = source, is_xpath
        self._limit: dict[str, float] = {}
        bits = re.DOTALL * ("s" in flags) | re.MULTILINE * ("m" in flags)
        if "x" in flags and "q" not in flags:
            source = re.sub(r"(\\[^\s]|\[(?:\\.|[^\]\\])*\])|[ \t\n\r]", lambda found: found[1] or "", source)
        own = {"back_references": False, "lazy_quantifiers": False, "anchors": False} if is_whole else {}
        try:
            text = (
                re.sub(r"[\\^$.|?*+()\[\]{}]", r"\\\g<0>", source)
                if "q" in flags
                else translate_pattern(source, bits, "1.1", **own)
                if is_xpath
                else source
            )
            re.compile(text)
        except (RegexError, re.error, OverflowError, RecursionError) as error:
            raise ValueError(str(error)) from None
        text = "".join(f"(?{flag})" for flag in "smi" if flag in flags) + (
            _PYTHON_ONLY.sub(_portable, text) if is_xpath else text
        )
        options = re2.Options()
        options.log_errors, options.max_mem = False, 64 << 20
        self._engine: Any
        try:
            self._engine = re2.compile(text, options)
        except re2.error:
            import regex

            self._engine, self._limit = regex.compile(text), {"timeout": limits.PATTERN_SECONDS}

    def _run(self, method: str, *arguments: object) -> Any:
        try:
            return getattr(self._engine, method)(*arguments, **self._limit)
        except TimeoutError:
            raise TooSlow(
                f"the pattern {self._source!r} took over {limits.PATTERN_SECONDS:g} s on one value"
            ) from None

    def is_in(self, text: str) -> bool:
        return self._run("search", text) is not None

    def replaced(self, text: str, new: str) -> str:
        def filled(match: Any) -> str:
            groups = (match[0], *match.groups(""), *[""] * 9)
            return re.sub(r"\\(.)|\$([0-9])", lambda part: part[1] or groups[int(part[2])], new)

        return str(self._run("sub", filled, text))

    def tokens(self, text: str) -> list[str]:
        return list(self._run("split", text))[:: self._engine.groups + 1] if text else []


def _portable(found: re.Match[str]) -> str:
    text = found[0]
    return r"\z" if text[0] == "$" else _CLASSES.get(text[1], text) if text[0] == "\\" else text


@lru_cache(maxsize=1024)
def xpath_pattern(source: str, flags: str) -> Regex:
    return Regex(source, flags, is_whole=False)


@lru_cache(maxsize=1024)
def shape_pattern(source: str, flags: str) -> Regex:
    """Published shapes use what Java and Python allow, such as `\\x21` and `(?=`. That is read as they read it."""
    try:
        return xpath_pattern(source, flags)
    except ValueError as error:
        with suppress(ValueError):
            return Regex(source, flags, is_whole=False, is_xpath=False)
        raise error from None


@lru_cache(maxsize=1024)
def schema_pattern(source: str) -> Regex:
    """It matches a whole value, and has no anchors."""
    return Regex(source, "", is_whole=True)
