"""What `icv probe` prints."""

from collections.abc import Iterator
from dataclasses import asdict

from icv.pushdown.description import FORMS, LARGEST_CAP, MOST_GRAPHS, StoreDescription
from icv.rdf.names import counted, listing
from icv.report.json import FORMAT_VERSION, document
from icv.report.terminal import printable

_METHODS = {"endpoint": "in place", "download": "download", "skipped": "skipped"}


def render(found: StoreDescription, format: str) -> Iterator[str]:
    if format == "json":
        return document({"format_version": FORMAT_VERSION, **asdict(found)})
    return (printable(line) + "\n" for line in _lines(found))


def _lines(found: StoreDescription) -> Iterator[str]:
    basis = "icv is tested against it" if found.was_run else "icv knows it only from its docs"
    name = f"{found.store}; {basis}" if found.store else "not one that icv knows"
    yield f"Endpoint:  {found.endpoint}"
    yield f"Store:     {name}" + (f" (Server: {found.server})" if found.server else "")
    cap = (
        f"{found.row_cap:,} rows; icv pages past it" if found.row_cap else f"none up to {LARGEST_CAP:,} rows"
    )
    yield f"Row cap:   {cap}"
    graphs = [f"<{graph}>" for graph in found.named_graphs[:MOST_GRAPHS]]
    graphs += ["others"] if found.named_graphs[MOST_GRAPHS:] else []
    yield f"Graphs:    {listing(graphs) or 'no named ones'}" + (
        "" if found.obeys_from else "; it ignores FROM"
    )
    if found.triples is not None:
        kinds = (
            counted(found.classes or 0, "class", "classes"),
            counted(found.properties or 0, "property", "properties"),
        )
        yield f"Data:      {counted(found.triples, 'triple')}, {listing(kinds)}"
    if found.faults:
        yield from ("", "What the engine can be asked; the rest is checked on a download:")
        for form, fault in found.faults.items():
            yield f"  no   {FORMS[form]}: {fault}" if fault else f"  yes  {FORMS[form]}"
    if notes := [*found.habits, *([f"On loading, {found.alterations}."] if found.alterations else [])]:
        yield from ("", "Good to know:", *(f"  - {note}" for note in notes))
    if found.checks:
        yield from ("", "Checks:")
        for check in found.checks:
            why = f": {check['method_reason']}" if check["method_reason"] else ""
            yield f"  {_METHODS[check['method'] or '']:9} {check['axiom']}  [{check['id']}]{why}"
    elif not found.reasons:
        yield from ("", "Give -c, --ontology or --shapes to see which of their checks would run in place.")
    yield from (line for reason in found.reasons for line in ("", f"Not found out: {reason}."))
