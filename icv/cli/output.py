"""Results go to standard output or a file; everything else goes to standard error."""

import os
import sys
from collections.abc import Iterable
from pathlib import Path

from icv.errors import UsageError
from icv.files import replacing
from icv.report.terminal import printable


def say(kind: str, message: str) -> None:
    print(f"icv: {kind}: {printable(message)}", file=sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say("warning", warning)


def protect_inputs(output: Path | None, *inputs: Iterable[str] | None) -> None:
    for name in (name for names in inputs for name in names or ()):
        if output and output.is_file() and os.path.isfile(name) and output.samefile(name):
            raise UsageError(f"{output} is an input; writing there would overwrite it")


def emit(pieces: Iterable[str], output: Path | None) -> None:
    if output is not None and str(output) != "-":
        with replacing(output) as stream:
            stream.writelines(piece.encode() for piece in pieces)
        return
    try:
        sys.stdout.writelines(pieces)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has seen enough. The exit code still gives the verdict.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
