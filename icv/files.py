"""Writes files so that a failure leaves what was there."""

import os
import shutil
import weakref
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from icv.errors import IcvError, InputError, Location

_SCRATCH = ".icv-working-"
_unfinished: set[Path] = set()


def discard_unfinished() -> None:
    """Removes drafts and scratch folders, for a process that is about to end without unwinding."""
    for path in list(_unfinished):
        _discard(path)


def _discard(path: Path, *handles: int) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)
    _unfinished.discard(path)
    for handle in handles:
        os.close(handle)


class Scratch:
    """A folder that goes when this object does. It is locked, so that a later run can tell if a kill left it."""

    def __init__(self, parent: Path | None) -> None:
        import tempfile

        self._parent, self._is_given = parent or Path(tempfile.gettempdir()), parent is not None
        try:
            self._parent.mkdir(parents=True, exist_ok=True)
            for other in self._parent.glob(f"{_SCRATCH}*"):
                with suppress(OSError):
                    if (other / "locked").exists() and (handles := _locked(other)):
                        _discard(other, *handles)
            self.path = Path(tempfile.mkdtemp(prefix=_SCRATCH, dir=self._parent)).resolve()
            _unfinished.add(self.path)
            weakref.finalize(self, _discard, self.path, *(handles := _locked(self.path)))
            if handles:
                (self.path / "locked").touch()
        except OSError as error:
            cause = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
            raise self.error(cause or str(error)) from None

    def error(self, cause: str) -> IcvError:
        way = "" if self._is_given else "; choose another place with --store"
        return InputError(f"the store cannot be kept here: {cause.lower()}{way}", Location(str(self._parent)))


def _locked(folder: Path) -> list[int]:
    """The handle that holds its lock, if that could be had."""
    if os.name != "posix":
        return []
    import fcntl

    handle = os.open(folder, os.O_RDONLY | os.O_NOFOLLOW)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        os.close(handle)
        return []
    return [handle]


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
    _unfinished.add(path)
    cleanup.callback(_discard, path)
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
