"""Property paths. An inverse stands only at a single step, so each form has one reading."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import assert_never

from pyoxigraph import NamedNode, Variable

from icv.rdf.terms import Term
from icv.values import value_class


@value_class
class Step:
    """With `is_stated` it follows no inferred triple. A variable stands for any property but the `excluded`."""

    predicate: NamedNode | Variable
    inverse: bool = False
    is_stated: bool = False
    excluded: frozenset[Term] = frozenset()


@value_class
class SequencePath:
    parts: tuple[Path, ...]


@value_class
class AlternativePath:
    parts: tuple[Path, ...]


@value_class
class RepeatedPath:
    """`mark` is `*`, `+` or `?`."""

    part: Path
    mark: str


Path = Step | SequencePath | AlternativePath | RepeatedPath
# What remains to be walked, in order.
Rest = tuple[Path, ...]


def sequence(parts: Iterable[Path]) -> Path:
    flat = tuple(
        each for part in parts for each in (part.parts if isinstance(part, SequencePath) else [part])
    )
    return flat[0] if len(flat) == 1 else SequencePath(flat)


def with_steps(path: Path, change: Callable[[Step], Path], backwards: bool = False) -> Path:
    match path:
        case Step():
            return change(path)
        case SequencePath(parts) | AlternativePath(parts):
            return type(path)(
                tuple(with_steps(p, change, backwards) for p in parts)[:: -1 if backwards else 1]
            )
        case RepeatedPath(part, mark):
            return RepeatedPath(with_steps(part, change, backwards), mark)
    assert_never(path)


@lru_cache(maxsize=4096)
def inverted(path: Path) -> Path:
    return with_steps(path, lambda step: replace(step, inverse=not step.inverse), backwards=True)


def steps(path: Path, before: Rest = (), after: Rest = ()) -> Iterator[tuple[Step, Rest, Rest]]:
    """Each step, with what is walked before and after it."""
    match path:
        case Step():
            yield path, before, after
        case SequencePath(parts):
            for number, part in enumerate(parts):
                yield from steps(part, (*before, *parts[:number]), (*parts[number + 1 :], *after))
        case AlternativePath(parts):
            yield from (found for part in parts for found in steps(part, before, after))
        case RepeatedPath(part, mark):
            again = () if mark == "?" else (RepeatedPath(part, "*"),)
            yield from steps(part, (*before, *again), (*again, *after))
        case _:
            assert_never(path)


@lru_cache(maxsize=4096)
def automaton(path: Path) -> list[tuple[bool, list[tuple[Step, int]]]]:
    """For each state, from the first: whether a walk may end there, and where each step leads."""
    numbers: dict[Rest, int] = {(path,): 0}
    states = []
    for start in (pending := list(numbers)):
        moves, equal = [], [start]
        for rest in equal:
            match rest[0] if rest else None:
                case Step() as step:
                    if rest[1:] not in numbers:
                        numbers[rest[1:]] = len(numbers)
                        pending.append(rest[1:])
                    moves.append((step, numbers[rest[1:]]))
                case SequencePath() | AlternativePath() | RepeatedPath() as first:
                    equal += (new for way in _opened(first) if (new := (*way, *rest[1:])) not in equal)
        states.append((() in equal, moves))
    return states


def _opened(path: SequencePath | AlternativePath | RepeatedPath) -> list[Rest]:
    if isinstance(path, SequencePath):
        return [path.parts]
    if isinstance(path, AlternativePath):
        return [(part,) for part in path.parts]
    once: Rest = (path.part,) if path.mark == "?" else (path.part, RepeatedPath(path.part, "*"))
    return [once] if path.mark == "+" else [(), once]


def show_path(path: Path, name: Callable[[NamedNode], str], is_inner: bool = False) -> str:
    """As SPARQL writes it."""
    match path:
        case Step(predicate, inverse):
            return "^" * inverse + (str(predicate) if isinstance(predicate, Variable) else name(predicate))
        case SequencePath(parts) | AlternativePath(parts):
            text = ("/" if isinstance(path, SequencePath) else "|").join(
                show_path(p, name, True) for p in parts
            )
            return f"({text})" if is_inner else text
        case RepeatedPath(part, mark):
            text = show_path(part, name)
            return (text if isinstance(part, Step) and not part.inverse else f"({text})") + mark
    assert_never(path)
