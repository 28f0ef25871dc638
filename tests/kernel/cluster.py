"""A Slurm of one node on loopback, with its own configuration and its own munge."""

import getpass
import os
import socket
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from support import free_port, required, wait_until

CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation={folder}
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/control.pid
SlurmdPidFile={folder}/node.pid
SlurmctldLogFile={folder}/control.log
SlurmdLogFile={folder}/node.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
ReturnToService=2
NodeName={host} NodeAddr=127.0.0.1 CPUs=2
PartitionName=all Nodes=ALL Default=YES State=UP
"""


def ask(*command: str) -> str:
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout.strip()


@contextmanager
def daemon(program: str, *arguments: str) -> Iterator[None]:
    process = subprocess.Popen([required(program), *arguments])
    try:
        yield
    finally:
        process.terminate()
        process.wait()


@contextmanager
def slurm() -> Iterator[None]:
    # A socket's path must be short, and Slurm's paths cannot hold a space.
    with tempfile.TemporaryDirectory(dir="/tmp") as name, ExitStack() as running:
        folder, host = Path(name), socket.gethostname().split(".")[0]
        ports, user = [free_port(), free_port()], getpass.getuser()
        text = CONFIGURATION.format(folder=folder, host=host, ports=ports, user=user)
        (folder / "slurm.conf").write_text(text)
        (folder / "munge.key").touch(0o600)
        (folder / "munge.key").write_bytes(os.urandom(128))
        folder.chmod(0o755)
        os.environ["SLURM_CONF"] = str(folder / "slurm.conf")
        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ["key", "pid", "log", "seed"]]
        running.enter_context(daemon("munged", "-F", f"--socket={folder}/munge.socket", *files))
        wait_until((folder / "munge.socket").exists)
        running.enter_context(daemon("slurmctld", "-D", "-c"))
        running.enter_context(daemon("slurmd", "-D", "-N", host))
        wait_until(lambda: ask("sinfo", "--noheader", "--format=%t") == "idle")
        running.callback(ask, "scancel", f"--user={user}")
        yield
