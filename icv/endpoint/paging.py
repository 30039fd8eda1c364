"""Gets all the rows of a pattern from an endpoint, or says that it could not.

Caps and timeouts may give no sign. So rows count only if they agree with a count, which is one row and cannot be cut.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from pyoxigraph import BlankNode

from icv.endpoint.client import Client, Incomplete, ResultSet
from icv.endpoint.results import Node
from icv.query.sparql.templates import fill, indent

Row = tuple[Node | None, ...]

PAGE = 50_000


class Pager:
    """Queries the default graph, or the merge of `graphs`, which are written as SPARQL.

    On a store that ignores FROM, there can be only one graph. Set `has_triples` once they are known to have some.
    """

    def __init__(self, client: Client, graphs: Sequence[str] = (), *, obeys_from: bool = True) -> None:
        self.client = client
        self.graphs = graphs
        self._obeys_from = obeys_from
        self.has_triples = False

    def _within(self, pattern: str) -> str:
        return pattern if self._obeys_from else f"GRAPH {self.graphs[0]} {{\n{indent(pattern)}\n}}"

    def text(self, template: str, pattern: str, **parts: object) -> str:
        graphs = " ".join(f"FROM {graph}" for graph in self.graphs if self._obeys_from)
        return fill(template, **{"graphs": graphs, "pattern": indent(self._within(pattern))} | parts)

    def _select(self, template: str, variables: str, pattern: str, **parts: object) -> ResultSet:
        return self.client.select(self.text(template, pattern, variables=variables, **parts))

    def _counting(self, variables: str, pattern: str, most: int | None, **parts: object) -> str:
        anything = self._within("?end_s ?end_p ?end_o") if self.has_triples else ""
        limit = "" if most is None else f"LIMIT {most}"
        return self.text("row_count", pattern, variables=variables, most=limit, any=anything, **parts)

    def _number(self, rows: Sequence[Mapping[str, Node]]) -> int:
        name = self.client.endpoint.name
        numbers = [row[column].value for row in rows for column in ("count", "ends") if column in row]
        if len(numbers) != 2 or not all(re.fullmatch("[0-9]+", number) for number in numbers):
            raise Incomplete(f"{name} did not answer a count with a number; it may have timed out")
        if int(numbers[1]) != 1 or not int(numbers[0]):
            raise Incomplete(f"{name} stopped before the end of a count; it may have timed out")
        return int(numbers[0]) - 1

    def first(self, variables: str, pattern: str) -> list[Row]:
        """One row or none, where there is likely to be one."""
        if rows := _tuples(self._select("page", variables, pattern, limit=1), variables):
            return rows
        if self.count(variables, pattern, 1):
            raise self._mismatch(0, 1)
        return []

    def count(self, variables: str, pattern: str, most: int | None = None) -> int:
        """The store stops at `most`."""
        number = self._number(self.client.select(self._counting(variables, pattern, most)).rows)
        return number if most is None else min(number, most)

    def rows(
        self,
        variables: str,
        pattern: str,
        *,
        most: int | None = None,
        expected: int | None = None,
        joins_blanks: bool = True,
    ) -> list[Row]:
        """All of them, or any `most`. Knowing how many are `expected` saves the store a count.

        With `joins_blanks`, a blank node has one label in all the rows. Without, labels mean nothing.
        """
        limit, total = PAGE if most is None else min(PAGE, most), None
        if expected is None:
            counting = indent(indent(self._counting(variables, pattern, most, graphs="")))
            answer = self._select("counted_page", variables, pattern, limit=limit, count=counting)
            if counts := [row for row in answer.rows if "count" in row]:
                total = self._number(counts)
                answer = replace(answer, rows=[row for row in answer.rows if "count" not in row])
        else:
            answer = self._select("page", variables, pattern, limit=limit)
            total = expected if expected == len(answer.rows) else None
        if most is not None and len(answer.rows) >= most:  # some engines overlook a LIMIT
            return _tuples(answer, variables)[:most]
        if total is None:
            total = self.count(variables, pattern, most)
        if len(answer.rows) == total and (total or not expected):
            return _tuples(answer, variables)
        if len(answer.rows) > total or not answer.rows:
            raise self._mismatch(len(answer.rows), total or expected or 0)
        if total == most:  # any will do, and the pages must not run past them
            pattern = f"{{ SELECT DISTINCT {variables} WHERE {{\n{indent(pattern)}\n}} LIMIT {most} }}"
        if (start := self.client.profile.stable_labels) and (
            rows := self._unsorted(variables, pattern, total, answer, start)
        ):
            return rows
        return self._paged(variables, pattern, total, len(answer.rows), joins_blanks)

    def _unsorted(
        self, variables: str, pattern: str, total: int, first: ResultSet, start: str
    ) -> list[Row] | None:
        """For a store whose blank node labels last, and begin with `start`. Enough different rows are all of them."""
        size = len(first.rows)

        def page(offset: int) -> ResultSet:
            return self._select("unsorted_page", variables, pattern, limit=size, offset=offset)

        answers = [first, *self.client.map(page, range(size, total, size))]
        found = dict.fromkeys(row for answer in answers for row in _tuples(answer, variables))
        are_stable = all(label.startswith(start) for answer in answers for label in answer.blank_labels)
        return list(found) if len(found) == total and are_stable else None

    def _paged(self, variables: str, pattern: str, total: int, size: int, joins_blanks: bool) -> list[Row]:
        def page(offset: int) -> ResultSet:
            return self._select("ordered_page", variables, pattern, limit=size, offset=offset)

        found: dict[Row, None] = {}
        labels: list[set[str]] = []
        received = offset = 0
        while offset < total:
            starts = range(offset, total, size)[:4]
            for start, answer in zip(starts, self.client.map(page, starts), strict=True):
                if start != offset:
                    break  # a page came short, so the ones after it start in the wrong place
                if not answer.rows:
                    raise self._mismatch(received, total)
                rows = _tuples(answer, variables)
                if not joins_blanks and answer.blank_labels:
                    rows = [
                        tuple(
                            BlankNode(f"p{start}x{t.value}") if isinstance(t, BlankNode) else t for t in row
                        )
                        for row in rows
                    ]
                received += sum(row not in found for row in rows)
                found.update(dict.fromkeys(rows))
                labels.append(answer.blank_labels)
                offset += len(rows)
        if joins_blanks and sum(map(bool, labels)) > 1:
            self._require_stable_labels(variables, pattern, list(found), labels)
        if received != total:
            raise self._mismatch(received, total)
        return list(found)

    def _require_stable_labels(
        self, variables: str, pattern: str, rows: list[Row], labels: list[set[str]]
    ) -> None:
        """Labels that are made afresh for each answer start again from the same one, or are too many or few."""
        restarts = sum(any(re.fullmatch(r"\D*0", label) for label in page) for page in labels if page)
        counts_agree = all(
            len({row[i] for row in rows if isinstance(row[i], BlankNode)})
            == self.count(variable, f"{pattern}\nFILTER (isBlank({variable}))")
            for i, variable in enumerate(variables.split())
            if any(isinstance(row[i], BlankNode) for row in rows)
        )
        if not counts_agree or restarts == sum(map(bool, labels)):
            raise Incomplete(
                f"{self.client.endpoint.name} caps its answers and labels blank nodes afresh in each, so "
                f"{len(rows):,} rows about blank nodes cannot be put together; raise the server's row limit"
            )

    def _mismatch(self, received: int, total: int) -> Incomplete:
        return Incomplete(
            f"{self.client.endpoint.name} counted {total:,} rows but gave {received:,} different ones; "
            "it may cap its answers or time out, or the data changed meanwhile"
        )


def _tuples(answer: ResultSet, variables: str) -> list[Row]:
    names = variables.replace("?", "").split()
    return [tuple([row.get(name) for name in names]) for row in answer.rows]
