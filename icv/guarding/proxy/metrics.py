"""What the guard tells Prometheus. No label holds anything of the data."""

from prometheus_client import (
    CONTENT_TYPE_LATEST,
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    generate_latest,
)

from icv.guarding.proxy.writes import Decision, Writes

MEDIA_TYPE = CONTENT_TYPE_LATEST
_DECISIONS = ("accepted", "refused", "warned", "unchecked", "denied", "failed", "unknown")


class Metrics:
    def __init__(self, writes: Writes) -> None:
        self._registry = registry = CollectorRegistry()

        def counter(name: str, text: str, label: str) -> Counter:
            return Counter(f"icv_guard_{name}", text, [label], registry=registry)

        self._writes = counter("writes", "Requests other than reads, by what was decided.", "decision")
        self._triples = counter("triples_written", "Triples that were forwarded.", "change")
        self._broken = counter(
            "constraint_refusals", "Writes that would break each constraint.", "constraint"
        )
        self.reads = counter("reads", "Queries and graph reads, by HTTP status.", "status")
        self.reloads = counter("reloads", "Attempts to read the constraints again.", "outcome")
        self._seconds = Histogram("icv_guard_write_seconds", "From request to decision.", registry=registry)
        for word in _DECISIONS:
            self._writes.labels(word)
        for name, text, read in (
            ("store_reads", "Times that the whole store was read.", lambda: writes.readings),
            ("triples", "Triples under guard.", lambda: len(writes.checker.assertions)),
            (
                "violations",
                "Violations and contradictions that the store has.",
                lambda: len(writes.checker.problems),
            ),
            (
                "synchronised",
                "1 while the guard's copy is known to match the store.",
                lambda: writes.is_synchronised,
            ),
        ):
            Gauge(f"icv_guard_{name}", text, registry=registry).set_function(read)

    def note(self, decision: Decision, seconds: float) -> None:
        self._writes.labels(decision.word).inc()
        self._seconds.observe(seconds)
        if decision.change and decision.word in ("accepted", "warned"):
            self._triples.labels("deleted").inc(len(decision.change.delete))
            self._triples.labels("inserted").inc(len(decision.change.insert))
        for constraint in decision.broken:
            self._broken.labels(constraint).inc()

    def text(self) -> bytes:
        return generate_latest(self._registry)
