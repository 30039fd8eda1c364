import os
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from tests.oracle.hermit import Hermit, NotInstalled
from tests.support import servers
from tests.support.jena import MISSING, Validator, java

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    """Third-party test data. Its licences keep it out of the repository."""
    if not SHARED_DATA.is_dir():
        pytest.skip("needs the public test data in ../shared/data beside the checkout")
    return SHARED_DATA


@pytest.fixture(scope="session")
def hermit(tmp_path_factory):
    """A complete OWL 2 DL reasoner to compare with."""
    try:
        reasoner = Hermit(tmp_path_factory.mktemp("hermit"))
    except NotInstalled as missing:
        pytest.skip(str(missing))
    with closing(reasoner):
        yield reasoner


@pytest.fixture(scope="session")
def jena(tmp_path_factory):
    """A second SHACL validator to compare with."""
    command = java(tmp_path_factory.mktemp("jena"), "-XX:TieredStopAtLevel=1")
    return Validator(command) if command else pytest.skip(MISSING)


def _starter():
    with ExitStack() as stack:

        def start(name, **options):
            try:
                return stack.enter_context(servers.running(name, **options))
            except servers.NotInstalled as missing:
                pytest.skip(str(missing))

        yield start


# Each starts servers as `servers.running` does. They last for one test, or for the process.
start_server = pytest.fixture(_starter, name="start_server")
start_shared_server = pytest.fixture(_starter, name="start_shared_server", scope="session")


@pytest.fixture(scope="session")
def oxigraph(start_shared_server):
    return start_shared_server("oxigraph")


@pytest.fixture(scope="session")
def virtuoso(start_shared_server):
    """With a row cap, as most installations have."""
    return start_shared_server("virtuoso", max_rows=1000)


@pytest.fixture(scope="session")
def newer_virtuoso(start_shared_server):
    return start_shared_server("newer_virtuoso", max_rows=1000)


@pytest.fixture(scope="session")
def arq(start_shared_server):
    return start_shared_server("jena")


@pytest.fixture(scope="session")
def tdb2(arq):
    return arq.beside("tdb2")


@pytest.fixture(scope="session")
def tdb2_union(arq):
    return arq.beside("union")


@pytest.fixture(scope="session")
def external(start_shared_server):
    return start_shared_server("external", url=os.environ["ICV_TEST_ENDPOINT"])


SERVERS = ["oxigraph", "virtuoso", "newer_virtuoso", "arq", "tdb2", "tdb2_union"]
SERVERS = ["external"] if os.environ.get("ICV_TEST_ENDPOINT") else SERVERS


@pytest.fixture(scope="session", params=[name for name in SERVERS if name != "tdb2_union"])
def merging_server(request):
    """Each that obeys FROM."""
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session", params=SERVERS)
def server(request):
    """Each real server in turn, or only the scratch one at ICV_TEST_ENDPOINT. Tests add graphs of their own."""
    return request.getfixturevalue(request.param)


def _fail_skip_in_ci(report):
    # A green build must mean that everything ran. An expected failure counts as a skip too.
    if report.skipped and os.environ.get("CI"):
        reason = report.longrepr[2] if isinstance(report.longrepr, tuple) else report.longrepr
        report.outcome = "failed"
        report.longrepr = f"No test may be skipped when CI is set. {reason}"
        vars(report).pop("wasxfail", None)
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return _fail_skip_in_ci((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return _fail_skip_in_ci((yield))
