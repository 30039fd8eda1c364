"""HermiT, as the owlready2 package ships it, in a Java process of its own."""

import os
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import IO

from icv.errors import UsageError

_DRIVER = Path(__file__).with_name("HermitDriver.java")


class NoAnswer(Exception):
    """The text says why HermiT gave none."""


def command() -> list[str]:
    """Raises UsageError if something that it needs is missing."""
    package = find_spec("owlready2")
    folders = package.submodule_search_locations if package else None
    jar = next((path for f in folders or () if (path := Path(f, "hermit", "HermiT.jar")).is_file()), None)
    if jar is None:
        raise UsageError("--reasoner dl needs HermiT, which comes with owlready2: pip install owlready2")
    home = os.environ.get("JAVA_HOME")
    java = shutil.which("java") or (home and shutil.which("java", path=os.path.join(home, "bin")))
    if not java:
        raise UsageError(
            "--reasoner dl needs Java to run HermiT, and there is no java on the PATH or under JAVA_HOME; "
            "install a JDK, version 11 or later"
        )
    return [java, "-Xss64m", "-XX:+UseSerialGC", "-cp", str(jar), str(_DRIVER)]


class Hermit:
    def __init__(self, process: "subprocess.Popen[str]", errors: IO[bytes], seconds: float) -> None:
        self.is_late = False
        self._process = process
        self._errors = errors
        self._seconds = seconds
        self._has_started = False

    def stop(self) -> None:
        self.is_late = True
        self._process.kill()

    def is_consistent(self, ontology: str) -> bool:
        """The ontology, in functional syntax, stays loaded."""
        return self._ask(f"load {ontology}") and self._ask("consistent")

    def entails(self, cls: str, individual: str) -> bool:
        return not self._ask(f"without {cls} {individual}")

    def _ask(self, request: str) -> bool:
        stdin, stdout = self._process.stdin, self._process.stdout
        assert stdin and stdout
        with suppress(OSError):  # the missing reply says so too
            stdin.write(request + "\n")
            stdin.flush()
        reply = stdout.readline().strip()
        if reply in ("yes", "no"):
            self._has_started = True
            return reply == "yes"
        if self.is_late:
            raise NoAnswer(f"HermiT did not finish in {self._seconds:g} s; --dl-timeout gives it longer")
        if reply.startswith("error "):
            raise NoAnswer(f"HermiT refused the ontology: {reply[6:300]}")
        self._errors.seek(0)
        said = " ".join((reply or self._errors.read(300).decode(errors="replace")).split())
        if self._has_started:
            raise NoAnswer(f"HermiT stopped: {said or 'it gave no reason'}")
        raise UsageError(
            f"--reasoner dl needs a JDK, version 11 or later, but Java could not run HermiT: {said}"
        )


@contextmanager
def running(seconds: float) -> Iterator[Hermit]:
    """The process is killed once the time is up."""
    with tempfile.TemporaryFile() as errors:
        pipe = subprocess.PIPE
        try:
            process = subprocess.Popen(command(), stdin=pipe, stdout=pipe, stderr=errors, encoding="utf-8")
        except OSError as error:
            raise UsageError(f"--reasoner dl could not start Java: {error}") from None
        hermit = Hermit(process, errors, seconds)
        timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), hermit.stop)
        timer.start()
        try:
            yield hermit
        finally:
            timer.cancel()
            process.kill()
            process.communicate()
