"""Whatever goes through the guard, the store gains no violation and stays equal to the guard's copy."""

import random
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import httpx
import pyoxigraph as ox
import pytest

from tests.oracle.seeds import seeds
from tests.support import servers
from tests.support.guarded import PREFIX, guarding
from tests.support.running import EX, PREFIXES
from tests.support.vendor_mocks import VENDORS, VendorMock

# The server, its options, whether its default graph is the union, and the name of the graph behind that.
ARQ_DEFAULT = "urn:x-arq:DefaultGraph"
REAL = {
    "oxigraph": ("oxigraph", {}, False, None),
    "oxigraph union": ("oxigraph", {"arguments": ["--union-default-graph"]}, True, None),
    "virtuoso": ("virtuoso", {"max_rows": 1000}, True, None),
    "newer virtuoso": ("newer_virtuoso", {}, True, None),
    "arq": ("jena", {"dataset": "arq"}, False, ARQ_DEFAULT),
    "tdb2": ("jena", {"dataset": "tdb2"}, False, ARQ_DEFAULT),
    "tdb2 union": ("jena", {"dataset": "union"}, True, ARQ_DEFAULT),
}


class Watched:
    """A store, read without icv."""

    def __init__(self, server, is_union, alias):
        self.server, self.is_union, self.alias = server, is_union, alias
        self._http = httpx.Client(trust_env=False, timeout=60)

    def _rows(self, pattern):
        query = f'SELECT * {{ {pattern} FILTER (STRSTARTS(STR(?s), "{EX}")) }}'
        answer = self._http.post(
            self.server.url, data={"query": query}, headers={"Accept": "application/sparql-results+json"}
        )
        return {
            tuple(row.get(v, {}).get("value") for v in "spog") for row in answer.json()["results"]["bindings"]
        }

    def seen(self):
        """The quads that queries see. In a union, a default triple shows only if no named graph has it."""
        named = {quad for quad in self._rows("GRAPH ?g { ?s ?p ?o }") if quad[3] != self.alias}
        return self.visible(named | self._rows("?s ?p ?o"))

    def visible(self, quads):
        named = {quad[:3] for quad in quads if quad[3]}
        return {quad for quad in quads if quad[3] or not self.is_union or quad[:3] not in named}

    def clear(self):
        for graph in ("g", "h"):
            self.server.update(f"DROP SILENT GRAPH <{EX}{graph}>")
        if "virtuoso" not in self.server.name:
            self.server.update("CLEAR ALL")


@pytest.fixture(scope="module", params=[*REAL, *VENDORS])
def store(request):
    with ExitStack() as stack:
        if habits := VENDORS.get(request.param):
            yield Watched(stack.enter_context(VendorMock(request.param)), habits.is_union, habits.alias)
            return
        name, options, *rest = REAL[request.param]
        try:
            server = stack.enter_context(servers.running(name, **options))
        except servers.NotInstalled as missing:
            pytest.skip(str(missing))
        yield Watched(server, *rest)


def violating(quads):
    """The wines that do not have exactly one maker."""
    wines = {s for s, p, o, _ in quads if p.endswith("type") and o in (str(EX.Wine), str(EX.Red))}
    return {
        wine for wine in wines if len({o for s, p, o, _ in quads if (s, p) == (wine, str(EX.maker))}) != 1
    }


def copy_in(guard):
    text = guard.http.get(f"{guard.origin}/store", headers={"Accept": "application/n-quads"}).content
    quads = ox.parse(text, ox.RdfFormat.N_QUADS)
    return {(*(term.value for term in q.triple), getattr(q.graph_name, "value", None) or None) for q in quads}


def random_request(rng, guard, alias):
    pick, graphs = rng.choice, [":g", ":g", ":h", ":h", None, *([f"<{alias}>"] if alias else [])]

    def triples():
        wine, maker = pick([":w", ":x", ":y"]), pick([":m", ":m", ":n"])
        return pick(
            [
                f"{wine} a {pick([':Wine', ':Red'])} .",
                f"{wine} :maker {maker} .",
                f"{wine} a :Wine ; :maker {maker} .",
            ]
        )

    def block(*texts):
        return (
            "{ "
            + " ".join(f"GRAPH {g} {{ {text} }}" if (g := pick(graphs)) else text for text in texts)
            + " }"
        )

    def operation():
        source, target = (pick(graphs) or "DEFAULT" for _ in range(2))
        return pick(
            [
                *[f"INSERT DATA {block(triples(), triples())}"] * 3,
                *[f"INSERT DATA {block(triples())}", f"DELETE DATA {block(triples())}"] * 2,
                f"DELETE WHERE {block('?s :maker ?o .')}",
                f"DELETE {block('?s :maker ?o .')} INSERT {block('?s :maker :n .')} WHERE {block('?s :maker ?o .')}",
                f"{pick(['CLEAR', 'DROP'])} SILENT {pick(['ALL', 'NAMED', 'DEFAULT', 'GRAPH :g', 'GRAPH :h'])}",
                *[f"{pick(['ADD', 'MOVE', 'COPY'])} SILENT {source} TO {target}"] * 2,
            ]
        )

    if rng.random() < 0.7:
        text = " ; ".join(operation() for _ in range(rng.randint(1, 2)))
        return text, guard.update(text)
    graph, method, body = pick(graphs), pick(["PUT", "POST", "POST", "DELETE"]), triples()
    target = {"graph": graph.strip("<>").replace(":", EX, graph[0] == ":")} if graph else {"default": ""}
    response = guard.http.request(method, f"{guard.origin}/store", params=target, content=PREFIXES + body)
    return f"{method} {graph} {body}", response


def test_one_writer(store, tmp_path):
    for seed in seeds(1):
        store.clear()
        rng, statuses, sent, old = (
            random.Random(f"{store.server.name} {store.is_union} {seed}"),
            [],
            [],
            set(),
        )
        with guarding(store.server, tmp_path) as guard:
            for _ in range(70):
                text, response = random_request(rng, guard, store.alias)
                sent.append(f"{response.status_code} {text}")
                assert response.status_code < 300 or response.status_code in (404, 422), (sent, response.text)
                quads = store.seen()
                assert violating(quads) <= old and quads == store.visible(copy_in(guard)), sent
                old = violating(quads)
                statuses.append(response.status_code)
            # Reading the store again would hide a drift. It may take that once to learn that it is a union.
            assert metric(guard, "icv_guard_store_reads") <= 1 + store.is_union, sent
        assert sum(status < 300 for status in statuses) > 10 < statuses.count(422)


def metric(guard, name):
    lines = guard.http.get(f"{guard.origin}/metrics").text.splitlines()
    return next(float(line.rpartition(" ")[2]) for line in lines if line.startswith(f"{name} "))


def test_eight_writers_and_a_kill(store, tmp_path):
    store.clear()
    store.server.update(PREFIX + "INSERT DATA { GRAPH :g { :kept :maker :m } }")
    mode = ["--union-default-graph" if store.is_union else "--no-union-default-graph"]
    busy = threading.Semaphore(0)

    def write(guard, seed, number):
        rng = random.Random(seed)
        with suppress(httpx.TransportError):
            for _ in range(number):
                assert random_request(rng, guard, store.alias)[1].status_code < 500
                busy.release()

    with guarding(store.server, tmp_path, *mode) as guard, ThreadPoolExecutor(8) as pool:
        writers = [pool.submit(write, guard, seed, 1000) for seed in range(8)]
        assert all(busy.acquire(timeout=60) for _ in range(40))
        guard.process.kill()
        for writer in writers:
            writer.result()
    with guarding(store.server, tmp_path, *mode) as guard, ThreadPoolExecutor(8) as pool:
        assert not violating(store.seen())
        list(pool.map(write, [guard] * 8, range(8, 16), [4] * 8))
        assert not violating(quads := store.seen()) and quads == store.visible(copy_in(guard))


def test_whole_graphs_with_blank_nodes_that_nothing_singles_out(store, tmp_path):
    store.clear()
    twins, url = PREFIXES + ":a :has [ :p :q ], [ :p :q ] .", "{}/store?graph=" + EX + "{}"

    with guarding(store.server, tmp_path) as guard:

        def size(graph):
            return len(
                guard.http.get(
                    url.format(guard.origin, graph), headers={"Accept": "text/plain"}
                ).text.splitlines()
            )

        assert [guard.http.put(url.format(guard.origin, "g"), content=twins).status_code for _ in "12"] == [
            201,
            204,
        ]
        assert guard.update("MOVE :g TO :h").status_code < 300
        assert (size("h"), {quad[3] for quad in store.seen()}, len(store.seen())) == (4, {str(EX.h)}, 2)
        assert guard.http.delete(url.format(guard.origin, "h")).status_code == 204
        assert not store.seen()


def test_a_union_that_hides_what_is_written_without_graph(start_server, tmp_path):
    server = start_server("jena", dataset="union")
    split = "INSERT DATA { :w :maker :m . GRAPH :g { :w a :Wine } }"
    with guarding(server, tmp_path) as guard:
        assert "empty store" in guard.update(split).json()["error"]
        assert guard.update("INSERT DATA { :w :maker :m }").status_code == 200
        assert guard.update("INSERT DATA { GRAPH :g { :w a :Wine } }").json()["violations"]
        assert "no query sees" in guard.update(split).json()["error"]


@pytest.mark.parametrize("name", ["DefaultGraph", "DefaultGraphNode", "UnionGraph"])
def test_another_name_for_the_default_graph_is_guarded(name, tmp_path):
    with VendorMock("Jena") as server, guarding(server, tmp_path, "--graph", "default") as guard:
        assert guard.update(f"INSERT DATA {{ GRAPH <urn:x-arq:{name}> {{ :w a :Wine }} }}").status_code == 422
        assert guard.update("INSERT DATA { GRAPH :other { :w a :Wine } }").status_code == 204


def test_in_a_union_the_default_graph_is_all_of_them_and_may_hide_a_copy(start_server, tmp_path):
    server = start_server("oxigraph", arguments=["--union-default-graph"])
    server.update(PREFIX + "INSERT DATA { :w :maker :m . GRAPH :g { :w a :Wine ; :maker :m } }")
    swap = "WITH :g DELETE { :w :maker :m } INSERT { :w :maker :n } WHERE {}"
    with guarding(server, tmp_path, "--graph", "default") as guard:
        assert [
            guard.update(text).status_code for text in (swap, "INSERT DATA { GRAPH :h { :x a :Wine } }")
        ] == [422] * 2
