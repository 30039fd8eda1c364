"""Writes files so that a failure leaves what was there."""

import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

from icv.errors import IcvError


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    with _reporting(path), ExitStack() as cleanup:
        if path.exists() and not path.is_file():  # a device or a pipe must not be replaced
            with path.open("wb") as stream:
                yield stream
            return
        target = path.resolve()
        draft = _beside(target, "tmp", cleanup)
        with _drafting(draft, target) as stream:
            yield stream
        draft.replace(target)


def replace_all(contents: Mapping[Path, bytes]) -> None:
    """Replaces all of these existing files, or none."""
    with ExitStack() as cleanup:
        ready = []
        for path, content in contents.items():
            with _reporting(path):
                target = path.resolve()
                draft, backup = _beside(target, "tmp", cleanup), _beside(target, "old", cleanup)
                with _drafting(draft, target) as stream:
                    stream.write(content)
                try:
                    os.link(target, backup)
                except OSError:  # not every file system has hard links
                    shutil.copy2(target, backup)
                ready.append((path, target, draft, backup))
        with ExitStack() as undo:
            for path, target, draft, backup in ready:
                with _reporting(path):
                    draft.replace(target)
                undo.callback(_restore, backup, target)
            undo.pop_all()


def _restore(backup: Path, target: Path) -> None:
    try:
        backup.replace(target)
    except OSError as error:
        raise IcvError(f"{target} was changed and cannot be put back: {error.strerror or error}") from None


def _beside(target: Path, suffix: str, cleanup: ExitStack) -> Path:
    # Cut short, since the target's name may be as long as the system allows.
    path = target.with_name(f".{target.name[:50]}.{os.urandom(6).hex()}.{suffix}")
    cleanup.callback(path.unlink, missing_ok=True)
    return path


@contextmanager
def _drafting(draft: Path, target: Path) -> Iterator[BinaryIO]:
    with draft.open("xb") as stream:
        if target.exists():  # first, so that private data is never readable by others
            shutil.copymode(target, draft)
        yield stream
        stream.flush()
        os.fsync(stream.fileno())


@contextmanager
def _reporting(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise IcvError(f"{path}: cannot be written: {error.strerror or error}") from None
