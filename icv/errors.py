"""The errors that icv raises, and the place in a file that one may name."""

from collections.abc import Sequence
from typing import NamedTuple


class Location(NamedTuple):
    """A place in an input. `line` is None where the syntax gives no positions."""

    file: str
    line: int | None = None

    def __str__(self) -> str:
        return self.file if self.line is None else f"{self.file}:{self.line}"


class IcvError(Exception):
    """icv could not run. The command line exits 2."""


class UsageError(IcvError):
    """The arguments make no sense together, or leave nothing to check."""


class InputError(IcvError):
    """An input could not be read."""

    def __init__(self, cause: str, location: Location) -> None:
        super().__init__(cause, location)
        self.cause = cause
        self.location = location

    def __str__(self) -> str:
        return f"{self.location}: {self.cause}"


class EndpointError(IcvError):
    """A SPARQL endpoint could not be reached, refused a request, or gave less than a whole answer."""


class InputErrors(InputError):
    """Several inputs could not be read. `cause` and `location` are those of the first."""

    def __init__(self, errors: Sequence[InputError], advice: str = "") -> None:
        super().__init__(errors[0].cause, errors[0].location)
        self.args = errors, advice
        self.lines = [*map(str, errors), *filter(None, [advice])]

    def __str__(self) -> str:
        return "; ".join(self.lines)
