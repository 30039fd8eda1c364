"""The HTML report: one page that needs no other file and no network."""

from base64 import b64encode
from collections.abc import Iterator
from hashlib import sha256
from importlib.resources import files

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from icv.rdf.names import counted
from icv.report.html import overview
from icv.report.html.data import embedded
from icv.report.outline import by_urgency, sections, title
from icv.report.terminal import printable
from icv.report.text import run_summary, sentence
from icv.validation.results import Report
from icv.version import __version__

_MOST_UNDECIDED = 200


def render(report: Report, limit: int | None) -> Iterator[str]:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True, finalize=_shown
    )
    parts = sections(report)
    groups, style, script = by_urgency(parts), _asset("report.css"), _asset("report.js")
    yield from environment.from_string(_asset("report.html")).generate(
        report=report,
        verdict=overview.verdict(report),
        groups=groups,
        coverage=overview.coverage(report),
        undecided=[part for part in parts if part.undecided],
        listed=_MOST_UNDECIDED if limit is None else limit,
        sentence=sentence,
        facets=overview.facets(report),
        read=" ".join(run_summary(report)),
        data=Markup(embedded(report, groups, limit)),
        style=Markup(style),
        script=Markup(script),
        policy=Markup(
            f"default-src 'none'; script-src {_digest(script)}; style-src {_digest(style)}; "
            "img-src data:; base-uri 'none'; form-action 'none'"
        ),
        version=__version__,
        counted=counted,
        title=title,
    )
    yield "\n"


def _shown(value: object) -> object:
    if isinstance(value, Markup):
        return value
    return f"{value:,}" if isinstance(value, int) else printable(str(value))


def _asset(name: str) -> str:
    return (files("icv.report.html") / name).read_text("utf-8")


def _digest(source: str) -> str:
    return f"'sha256-{b64encode(sha256(source.encode()).digest()).decode()}'"
