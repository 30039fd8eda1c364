"""The `init` command."""

import json
import os
import sys
from pathlib import Path
from shlex import quote
from typing import Annotated, get_args

import typer
from typer import Argument, Option

import icv
from icv.cli.activity import working
from icv.cli.output import emit, warn
from icv.cli.roles import Role, roles
from icv.cli.settings import FORMAT_VERSION, find_settings
from icv.errors import InputErrors
from icv.report.terminal import printable
from icv.report.text import verdict_line

_BASELINE = "icv-baseline.json"
_STEP = """
To gate a release on it, add this step to your CI, after installing icv:

  - run: icv validate{}
"""


def init(
    folder: Annotated[
        Path, Argument(metavar="FOLDER", help="Where the files are, and icv.toml goes.")
    ] = Path(),
    baseline: Annotated[
        bool | None,
        Option(
            "--baseline/--no-baseline", help="Accept today's findings as known. Default: ask on a terminal."
        ),
    ] = None,
) -> None:
    """Find the data, ontology, constraints and shapes in a folder, and write icv.toml."""
    path = folder / "icv.toml"
    if not folder.is_dir():
        raise icv.UsageError(f"{folder} is not a folder")
    if os.path.lexists(path):
        raise icv.UsageError(f"{path} exists, and is left as it is; edit it, or remove it first")
    notes: list[str] = []
    with working():
        found = list(roles(folder, notes))
    warn(notes)
    files = {role: own for role in get_args(Role) if (own := [name for each, name in found if each == role])}
    if not files.keys() - {"data"}:
        raise icv.UsageError(
            f"{folder} holds no ontology, constraints or shapes to check {'its data' if files else 'anything'} with"
        )
    lines = [
        f"format-version = {FORMAT_VERSION}",
        *(f"{role} = {_listed(own)}" for role, own in files.items()),
        'lints = "fail"',
    ]
    text = "".join(f"{line}\n" for line in lines)
    emit([text], path)
    emit([f"Wrote {path}:\n\n", *(f"  {printable(line)}\n" for line in text.splitlines()), "\n"], None)
    _offer_baseline(path, text, baseline)
    emit([_STEP.format("" if folder == Path() else f" --config {quote(str(path))}")], None)


def _listed(names: list[str]) -> str:
    texts = [json.dumps(name, ensure_ascii=False) for name in names]
    return (
        f"[{', '.join(texts)}]"
        if len(texts) < 4
        else "[\n" + "".join(f"    {text},\n" for text in texts) + "]"
    )


def _offer_baseline(path: Path, text: str, is_wanted: bool | None) -> None:
    settings = find_settings(str(path))
    try:
        with working():
            report = icv.validate(**settings)
    except icv.IcvError as error:
        warn(
            f"icv validate cannot run yet: {line}"
            for line in (error.lines if isinstance(error, InputErrors) else [error])
        )
        return
    emit([f"Today: {printable(verdict_line(report))}\n"], None)
    if report.status != "invalid" or report.reasons:
        return
    if is_wanted is None and sys.stdin.isatty() and sys.stdout.isatty():
        is_wanted = typer.confirm("Record these in a baseline, so that only new findings fail?")
    if not is_wanted:
        later = f'add baseline = "{_BASELINE}" to it and run icv validate --update-baseline'
        emit([f"icv validate lists them. To let only new ones fail, {later}.\n"], None)
        return
    with working():
        icv.validate(**settings, baseline=path.parent / _BASELINE, update_baseline=True)
    emit([text, f'baseline = "{_BASELINE}"\n'], path)
    emit([f"Wrote {path.parent / _BASELINE}. Commit it with icv.toml.\n"], None)
