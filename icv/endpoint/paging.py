"""Gets all the rows of a pattern from an endpoint, or says that it could not."""

import re
from collections.abc import Sequence

from pyoxigraph import BlankNode

from icv.endpoint.client import Client, Incomplete, ResultSet
from icv.endpoint.results import Node
from icv.query.sparql.templates import fill, indent

Row = tuple[Node | None, ...]

PAGE = 100_000


class Pager:
    """Queries the default graph, or the merge of `graphs`, which are written as SPARQL.

    On a store that ignores FROM, there can be only one graph.
    """

    def __init__(self, client: Client, graphs: Sequence[str] = (), *, obeys_from: bool = True) -> None:
        self.client = client
        self.graphs = graphs
        self._obeys_from = obeys_from
        self._longest = 1  # any row cap is at least this

    def _select(self, template: str, variables: str, pattern: str, **parts: int) -> ResultSet:
        graphs = " ".join(f"FROM {graph}" for graph in self.graphs)
        if not self._obeys_from:
            graphs, pattern = "", f"GRAPH {self.graphs[0]} {{\n{indent(pattern)}\n}}"
        answer = self.client.select(
            fill(template, variables=variables, graphs=graphs, pattern=indent(pattern), **parts)
        )
        self._longest = max(self._longest, len(answer.rows))
        return answer

    def first(self, variables: str, pattern: str, limit: int = 1) -> list[Row]:
        """Some rows, for a question that any one of them settles."""
        return _tuples(self._select("page", variables, pattern, limit=limit), variables)

    def count(self, variables: str, pattern: str) -> int:
        rows = self._select("row_count", variables, pattern).rows
        if len(rows) != 1 or not re.fullmatch(
            "[0-9]+", ((number := rows[0].get("count")) and number.value) or ""
        ):
            raise Incomplete(f"{self.client.endpoint.name} did not answer a count with a number")
        return int(rows[0]["count"].value)

    def rows(self, variables: str, pattern: str, *, joins_blanks: bool = True) -> list[Row]:
        """Some caps give no sign, so an answer that might have met one is checked against a count.

        With `joins_blanks`, a blank node has one label in all the rows. Without, labels mean nothing.
        """
        longest = self._longest
        answer = self._select("page", variables, pattern, limit=PAGE)
        if not answer.capped and len(answer.rows) < min(longest, PAGE):
            return _tuples(answer, variables)
        total = self.count(variables, pattern)
        if len(answer.rows) == total:
            return _tuples(answer, variables)
        if len(answer.rows) > total or not answer.rows:
            raise self._mismatch(len(answer.rows), total)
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
            "it may cap its answers, or the data changed meanwhile"
        )


def _tuples(answer: ResultSet, variables: str) -> list[Row]:
    names = variables.replace("?", "").split()
    return [tuple([row.get(name) for name in names]) for row in answer.rows]
