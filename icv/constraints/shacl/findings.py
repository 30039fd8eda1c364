"""Turns validation results into violations."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from pyoxigraph import NamedNode

from icv.constraints.check import Check
from icv.constraints.findings import Findings, Maker
from icv.constraints.shacl.reading import ShapeSet
from icv.constraints.shacl.results import Cause, Result
from icv.constraints.shacl.terms import local
from icv.constraints.shacl.wording import ShapeWording
from icv.constraints.violations import PathTree, Reported, Violation
from icv.errors import Location
from icv.query.evaluation.engine import Row
from icv.query.paths import steps
from icv.rdf.datatypes import canonical
from icv.rdf.terms import Term, best_text, blank, digest, is_blank, term_text
from icv.severity import SEVERITIES, Severity

_LESSER: dict[str, Severity] = {"Info": "info", "Warning": "warning"}
_ASKING = ("minCount", "qualifiedMinCount", "hasValue")


def severity_of(shapes: ShapeSet, shape: Term) -> Severity:
    """A severity of the user's own counts as an error."""
    given = (_LESSER.get(local(value), "error") for value in shapes.values(shape, "severity"))
    return max(given, key=SEVERITIES.index, default="error")


def identity_of(shapes: ShapeSet, cause: Cause) -> str:
    """The component, its arguments and the path: an edit elsewhere in the shape leaves them alone."""
    name = cause.parameter
    arguments = shapes.values(cause.source, name) if name else [cause.source]
    if name.startswith("qualified"):
        arguments += shapes.values(cause.source, "qualifiedValueShape")
    if cause.constraint is not None:
        arguments = [cause.constraint]
    path = "" if cause.path is None else shapes.structure(cause.path)
    return "\n".join([term_text(cause.component), path, *sorted(map(shapes.structure, arguments))])


class _Common(NamedTuple):
    """What all the results of one constraint have."""

    identity: str
    severity: Severity
    message: str
    is_missing: bool
    reported: tuple[Reported]


class ShapeFindings:
    def __init__(
        self, findings: Findings, shapes: ShapeSet, is_instance: Callable[[Term, Term], bool]
    ) -> None:
        self._findings = findings
        self._shapes = shapes
        self._is_instance = is_instance
        self._wording = ShapeWording(shapes, findings.say)
        self._shared = cache(self._shared_by)
        self._texts: dict[Cause, str] = {}

    def of_shape(self, shape: Check, results: Sequence[Result]) -> list[Violation]:
        """Results that read the same are one violation."""

        @cache
        def maker(identity: str, number: int, severity: Severity, message: str) -> Maker:
            source = replace(
                shape, severity=shape.overrides.get("severity", severity), message=shape.message or message
            )
            # Users store ids in baselines, so the recipe must never change.
            return self._findings.maker(
                source, digest(f"{shape.key}\n{identity}\n{number}"), by_spelling=True
            )

        self._findings.knowledge.store.expect(t for r in results for t in (r.focus, r.value) if t is not None)
        order, rows = self._findings.say.order, []
        for result in results:
            shared, focus, value = self._shared(result.cause), result.focus, result.value
            terms: Row = (focus,) if value is None else (focus, value)
            place = order(focus)
            # Blank nodes that look alike have one place, and are told apart by their names.
            key = (
                place,
                () if value is None else place if value is focus else order(value),
                place[0] == 1 and focus.value,
                value.value if value is not None and value is not focus and is_blank(value) else "",
            )
            message = self._message(result, shared)
            rows.append(
                ((key, shared.identity, shared.severity, self._text(result), message), terms, result, shared)
            )
        rows.sort(key=itemgetter(0))
        found, last, number = [], None, 0
        for (_, identity, severity, text, message), own in groupby(rows, itemgetter(0)):
            alike: dict[tuple[Term, ...], list[tuple[Result, _Common]]] = {}
            for _, terms, result, shared in own:
                alike.setdefault(terms, []).append((result, shared))
            for terms, ((result, shared), *twins) in alike.items():
                number, last = number + 1 if last == (terms, identity) else 1, (terms, identity)
                reported = shared.reported
                if twins or result.details or result.messages:
                    reported = tuple(self._reported(each) for each, _ in alike[terms])  # type: ignore[assignment]
                violation = maker(identity, number, severity, message)(
                    terms, text, self._place(result), shared.is_missing, result.answer, reported
                )
                if twins or message:
                    others = tuple({each.answer for each, _ in twins} - {result.answer})
                    violation = replace(
                        violation, _twins=others, _detail=f"{text}: {message}" if message else text
                    )
                found.append(violation)
        return found

    def _text(self, result: Result) -> str:
        is_constant = result.value is None or (result.value is result.focus and result.cause.path is None)
        if not is_constant or result.details or result.cause.parameter in ("class", "equals"):
            return self._wording.result(result, self._is_instance)
        if result.cause not in self._texts:
            self._texts[result.cause] = self._wording.result(result, self._is_instance)
        return self._texts[result.cause]

    def _shared_by(self, cause: Cause) -> _Common:
        shapes, name = self._shapes, cause.parameter
        messages = shapes.messages(cause)
        reported = Reported(
            shape=self._label(cause.source),
            component=cause.component,
            path=None if cause.path is None else self._tree(cause.path),
            constraint=None if cause.constraint is None else self._label(cause.constraint),
            severity=next(iter(shapes.values(cause.source, "severity")), None),
            messages=tuple(messages),
        )
        severity = severity_of(shapes, cause.source)
        return _Common(
            identity_of(shapes, cause), severity, best_text(messages) or "", name in _ASKING, (reported,)
        )

    def _label(self, node: Term) -> Term:
        return blank(f"shape{digest(self._shapes.structure(node), 4)}") if is_blank(node) else node

    def _tree(self, path: Term) -> PathTree:
        if not is_blank(path):
            return path
        if members := self._shapes.members(path):
            return list(map(self._tree, members))
        (statement,) = (s for s in self._shapes.about(path) if local(s.predicate).endswith("Path"))
        return statement.predicate, self._tree(statement.object)

    def _message(self, result: Result, shared: _Common) -> str:
        """The author's, with the variables of a query filled in."""
        if not result.messages or (shared.message and "{" not in shared.message):
            return shared.message
        start = shared.message.partition("{")[0]
        fitting = best_text(text for text in result.messages if text.value.startswith(start))
        return fitting or best_text(result.messages) or ""

    def _reported(self, result: Result) -> Reported:
        (plain,) = self._shared(result.cause).reported
        details = tuple(
            (
                tuple(
                    map(self._findings.relabel, (each.focus, *([] if each.value is None else [each.value])))
                ),
                f"{self._findings.say(each.focus)} {self._text(each)}",
                self._reported(each),
            )
            for each in result.details
        )
        return plain._replace(messages=result.messages or plain.messages, details=details)

    def _place(self, result: Result) -> Location:
        """The offending triple, else where the focus is described, else the shape."""
        focus, path, value = result.focus, result.cause.path, result.value
        knowledge, facts = self._findings.knowledge, []
        if value is not None and isinstance(focus, NamedNode) and isinstance(path, NamedNode):
            if is_blank(path):
                followed = {step.predicate for step, _, _ in steps(self._shapes.path(path))}
                facts = [
                    fact
                    for fact in knowledge.store.match(focus, None, canonical(value))
                    if fact[1] in followed
                ]
            else:
                facts = [(focus, path, canonical(value))]
            if exact := [
                s for fact in facts for s in self._findings.evidence.asserted(fact) if s.object == value
            ]:
                return min((s.location for s in exact), key=knowledge.store.provenance.order)
            if beside := knowledge.store.graph.beside.get((focus, path, value)):
                return beside.location
        elif not knowledge.equality and (place := knowledge.store.provenance.first_description(focus)):
            return place
        return self._findings.evidence.locate(canonical(focus), facts) or self._shapes.location(
            result.cause.source
        )
