"""A repair plan as a SPARQL 1.1 Update."""

from collections.abc import Iterator

from icv.repairs.results import Repair
from icv.repairs.writing.script import script_of
from icv.repairs.writing.update_text import update_text


def render(repair: Repair, limit: int | None) -> Iterator[str]:
    """`limit` has no effect, since part of a plan is not a repair."""
    yield update_text(script_of(repair))
