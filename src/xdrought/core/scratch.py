"""Temporary folders that a later run removes if their process has died."""

import atexit
import shutil
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from filelock import BaseFileLock, FileLock

# A folder is marked once its lock is held, so that one that is still being made is left alone.
_LOCK, _MARK = ".lock", ".locked"


def try_lock(folder: Path) -> BaseFileLock | None:
    """None if a living process holds it. The system releases the lock of one that dies."""
    lock = FileLock(folder / _LOCK, thread_local=False)
    try:
        lock.acquire(blocking=False)
    except (OSError, NotImplementedError):  # The second is of a file system without locks.
        return None
    return lock


class OwnedFolder:
    """A new folder, which stays this process's own until it is removed."""

    def __init__(self, prefix: str, parent: Path) -> None:
        _remove_abandoned(prefix, parent)
        self.path = Path(tempfile.mkdtemp(prefix=prefix, dir=parent))
        self._lock = try_lock(self.path)
        if self._lock is not None:
            with suppress(OSError):
                (self.path / _MARK).touch()

    def remove(self) -> None:
        if self._lock is not None:
            self._lock.release()  # Windows cannot delete a file that is open.
        shutil.rmtree(self.path, ignore_errors=True)


def _remove_abandoned(prefix: str, parent: Path) -> None:
    for folder in parent.glob(f"{prefix}*"):
        with suppress(OSError):
            if not folder.is_symlink() and (folder / _MARK).exists() and (lock := try_lock(folder)):
                lock.release()
                shutil.rmtree(folder, ignore_errors=True)


@cache
def _scratch() -> OwnedFolder:
    folder = OwnedFolder("xdrought-", Path(tempfile.gettempdir()))
    atexit.register(folder.remove)
    return folder


def scratch_folder() -> Path:
    """For unpacked inputs. Lazy arrays read them, so it lasts as long as the process."""
    return _scratch().path


def remove_abandoned_scratch() -> None:
    _remove_abandoned("xdrought-", Path(tempfile.gettempdir()))
