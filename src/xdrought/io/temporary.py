"""Room for downloads and unpacked inputs."""

import os
import shutil
import tempfile
from pathlib import Path

from xdrought.core.messages import ORIGINS
from xdrought.core.scratch import scratch_folder

MOST_UNPACKED_BYTES = 100 * 2**30


_SPARE_DISK_BYTES = 2**27


def scratch_room() -> int:
    return min(shutil.disk_usage(scratch_folder()).free - _SPARE_DISK_BYTES, MOST_UNPACKED_BYTES)


def new_folder(origin: str) -> Path:
    """An empty folder, which messages call by the name of the ``origin`` of its files."""
    folder = Path(tempfile.mkdtemp(dir=scratch_folder()))
    ORIGINS[f"{folder}{os.sep}"] = origin
    return folder
