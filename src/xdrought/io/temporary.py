"""Room for downloads and unpacked inputs."""

import atexit
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path

from xdrought.core.messages import ORIGINS

MOST_UNPACKED_BYTES = 100 * 2**30


_SPARE_DISK_BYTES = 2**27


@cache
def scratch_folder() -> Path:
    """A folder for unpacked inputs. Lazy arrays read them, so it lasts as long as the process."""
    folder = tempfile.mkdtemp(prefix="xdrought-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def scratch_room() -> int:
    return min(shutil.disk_usage(scratch_folder()).free - _SPARE_DISK_BYTES, MOST_UNPACKED_BYTES)


def new_folder(origin: str) -> Path:
    """An empty folder, which messages call by the name of the ``origin`` of its files."""
    folder = Path(tempfile.mkdtemp(dir=scratch_folder()))
    ORIGINS[f"{folder}{os.sep}"] = origin
    return folder
