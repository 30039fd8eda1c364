"""Turns pySHACL's results into violations."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace

from pyoxigraph import NamedNode

from icv.constraints.check import Check
from icv.constraints.findings import Findings
from icv.constraints.shacl.engine import Result
from icv.constraints.shacl.reading import ShapeSet, local
from icv.constraints.shacl.wording import ShapeWording, parameter_of
from icv.constraints.violations import Violation
from icv.errors import Location
from icv.rdf.datatypes import canonical
from icv.rdf.terms import Term, best_text, digest, is_blank, term_text
from icv.severity import SEVERITIES, Severity

_LESSER: dict[str, Severity] = {"Info": "info", "Warning": "warning"}
_ASKING = ("minCount", "qualifiedMinCount", "hasValue")


def severity_of(shapes: ShapeSet, shape: Term) -> Severity:
    """A severity of the user's own counts as an error."""
    given = (_LESSER.get(local(value), "error") for value in shapes.values(shape, "severity"))
    return max(given, key=SEVERITIES.index, default="error")


class ShapeFindings:
    def __init__(
        self, findings: Findings, shapes: ShapeSet, is_instance: Callable[[Term, Term], bool]
    ) -> None:
        self._findings = findings
        self._shapes = shapes
        self._is_instance = is_instance
        self._wording = ShapeWording(shapes, findings.say)

    def of_shape(self, shape: Check, results: Iterable[Result]) -> list[Violation]:
        rows = {
            (
                (result.focus,) if result.value is None else (result.focus, result.value),
                self._identity(result),
                severity_of(self._shapes, result.source),
                self._wording.result(result, self._is_instance),
                self._own_message(result) or "",
            ): result
            for result in results
        }
        seen: Counter[object] = Counter()
        found = []
        for row in sorted(rows, key=lambda row: ([*map(self._findings.say.order, row[0])], row[1:])):
            terms, identity, severity, text, message = row
            seen[terms, identity] += 1
            # Users store ids in baselines, so the recipe must never change.
            key = digest(f"{shape.key}\n{identity}\n{seen[terms, identity]}")
            source = replace(
                shape, severity=shape.overrides.get("severity", severity), message=shape.message or message
            )
            violation = self._findings.violation(
                source,
                terms,
                text,
                self._place(rows[row]),
                key=key,
                by_spelling=True,
                is_missing=parameter_of(rows[row]) in _ASKING,
            )
            found.append(replace(violation, _detail=f"{text}: {message}") if message else violation)
        return found

    def _identity(self, result: Result) -> str:
        """The component, its arguments and the path: an edit elsewhere in the shape leaves them alone."""
        shapes, name = self._shapes, parameter_of(result)
        arguments = shapes.values(result.source, name) if name else [result.source]
        if name.startswith("qualified"):
            arguments += shapes.values(result.source, "qualifiedValueShape")
        if result.constraint is not None:
            arguments = [result.constraint]
        path = "" if result.path is None else shapes.structure(result.path)
        return "\n".join([term_text(result.component), path, *sorted(map(shapes.structure, arguments))])

    def _own_message(self, result: Result) -> str | None:
        """The author's, with the variables of a query filled in; never pySHACL's."""
        shapes = self._shapes
        owners = [result.source, *([] if result.constraint is None else [result.constraint])]
        if not parameter_of(result):
            kinds = ("validator", "nodeValidator", "propertyValidator")
            owners += [
                result.component,
                *(x for kind in kinds for x in shapes.values(result.component, kind)),
            ]
        written = next(filter(None, (best_text(shapes.values(o, "message")) for o in reversed(owners))), None)
        if written is None or "{" not in written:
            return written
        start = written.partition("{")[0]
        return best_text(text for text in result.messages if text.value.startswith(start)) or written

    def _place(self, result: Result) -> Location:
        """The offending triple, else where the focus is described, else the shape."""
        focus, path, value = result.focus, result.path, result.value
        facts = []
        if isinstance(focus, NamedNode) and isinstance(path, NamedNode) and value is not None:
            if is_blank(path):
                facts = list(self._findings.knowledge.store.match(focus, None, canonical(value)))
            else:
                facts = [(focus, path, canonical(value))]
            if exact := [
                s for fact in facts for s in self._findings.evidence.asserted(fact) if s.object == value
            ]:
                return exact[0].location
        return self._findings.evidence.locate(canonical(focus), facts) or self._shapes.location(result.source)
