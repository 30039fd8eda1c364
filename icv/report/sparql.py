"""A repair plan as a SPARQL 1.1 Update."""

from collections.abc import Iterator

from icv.explain.results import Repair
from icv.explain.script import script_of
from icv.explain.update_text import update_text


def render(repair: Repair, limit: int | None) -> Iterator[str]:
    """`limit` has no effect, since part of a plan is not a repair."""
    yield update_text(script_of(repair))
