"""How the command behaves on a terminal and in a pipe."""

import os
import signal
import subprocess
import sys

import pytest

from tests.support.running import run_cli

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs pseudo-terminals and signals")

RANGE = "<urn:p> <http://www.w3.org/2000/01/rdf-schema#range> <urn:B> ."


@pytest.fixture
def command(tmp_path):
    (tmp_path / "rules.ttl").write_text(RANGE)
    return [sys.executable, "-m", "icv", "validate", "-c", str(tmp_path / "rules.ttl")]


def test_progress_shows_on_a_terminal_and_ctrl_c_ends_quietly(command):
    screen, terminal = os.openpty()
    environment = {**os.environ, "TERM": "xterm"}
    # Standard input stays open, so the run lasts until it is interrupted.
    with subprocess.Popen(
        [*command, "-"],
        stdin=subprocess.PIPE,
        stderr=terminal,
        env=environment,
        # A test run in the background would pass on its own deafness to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        shown = b""
        while b"Starting" not in shown:
            shown += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130
    assert b"Traceback" not in os.read(screen, 100_000)
    os.close(screen)


def test_a_pipe_gets_no_progress_and_may_close_early(command, tmp_path):
    (tmp_path / "data.nt").write_text("".join(f"<urn:a{i}> <urn:p> <urn:b> .\n" for i in range(20_000)))
    arguments = [*command, str(tmp_path / "data.nt"), "--format", "json"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.read(10)
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 1


@pytest.mark.parametrize(
    "data", ['<urn:a> <urn:p> "\\u001B[2J\\u009B\\u202E" .', "<urn:a> <urn:p> \x1b[2J\x9b ."]
)
@pytest.mark.parametrize("form", ["text", "json"])
def test_control_characters_do_not_reach_the_terminal(command, tmp_path, data, form):
    path = tmp_path / "da\x1bta.ttl"
    path.write_text(data + '<urn:a> <http://www.w3.org/2000/01/rdf-schema#label> "\\u0007" .', "utf-8")
    result = run_cli(*command[3:], path, "--format", form)
    assert "ta.ttl" in result.stdout + result.stderr
    assert (result.stdout + result.stderr).replace("\n", "").isprintable()


def test_a_terminal_is_told_the_verdict_of_a_report_in_a_file(command, tmp_path):
    (tmp_path / "data.nt").write_text("<urn:a> <urn:p> <urn:b> .")
    screen, terminal = os.openpty()
    subprocess.run([*command, "data.nt", "-o", "r.json"], stderr=terminal, cwd=tmp_path, check=False)
    assert b"wrote: r.json. INVALID: 1 violation" in os.read(screen, 100_000)
    os.close(terminal)
    os.close(screen)
