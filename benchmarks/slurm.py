"""One node of Slurm on the loopback interface, with all its files in one folder."""

import getpass
import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

CONFIGURATION = """
ClusterName=xdrought
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=16000
PartitionName=main Nodes=ALL Default=YES State=UP
"""


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def wait_until(holds, what: str) -> None:
    deadline = time.monotonic() + 90
    while not holds():
        if time.monotonic() > deadline:
            raise TimeoutError(what)
        time.sleep(0.2)


def output_of(*line: str) -> str:
    return subprocess.run(line, capture_output=True, text=True, check=False).stdout


@contextmanager
def daemon(folder: Path, *line: str) -> Iterator[None]:
    with (
        (folder / f"{line[0]}.log").open("w") as log,
        subprocess.Popen(line, stdout=log, stderr=log) as process,
    ):
        try:
            yield
        finally:
            process.terminate()


@contextmanager
def one_node(folder: Path) -> Iterator[None]:
    """Slurm's commands find it through SLURM_CONF, so no other cluster is touched."""
    os.environ["PATH"] += f"{os.pathsep}/usr/sbin"
    if not all(map(shutil.which, ("munged", "slurmctld", "slurmd", "sbatch"))):
        sys.exit("Slurm is not installed. On Debian: apt-get install slurm-wlm")
    for name in ("state", "spool"):
        (folder / name).mkdir()
    (key := folder / "munge.key").touch(0o600)
    key.write_bytes(os.urandom(128))
    names = {
        "host": socket.gethostname().split(".")[0],
        "user": getpass.getuser(),
        "folder": folder,
    }
    (folder / "slurm.conf").write_text(
        CONFIGURATION.format(**names, ports=[free_port(), free_port()])
    )
    os.environ["SLURM_CONF"] = str(folder / "slurm.conf")
    files = (f"--{each}-file={folder}/munge.{each}" for each in ("key", "pid", "seed"))
    with ExitStack() as stack:
        stack.enter_context(
            daemon(folder, "munged", "-F", "--force", f"--socket={folder}/munge.socket", *files)
        )
        wait_until((folder / "munge.socket").exists, "munged did not start")
        for name in ("slurmctld", "slurmd"):
            stack.enter_context(daemon(folder, name, "-D"))
        try:
            wait_until(lambda: "idle" in output_of("sinfo", "-h"), "the node did not come up")
        except TimeoutError:
            print(*(each.read_text() for each in folder.glob("*.log")))
            raise
        try:
            yield
        finally:
            output_of("scancel", "--partition=main")
            wait_until(lambda: not output_of("squeue", "-h"), "the jobs did not end")
