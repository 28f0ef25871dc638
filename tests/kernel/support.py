"""A running kernel and the `lotka` command, as the tests use them."""

import os
import shutil
import socket
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat
import psutil
import pytest
from jupyter_client.manager import start_new_kernel

ROOT = Path(__file__).resolve().parents[2]
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve()
LOTKA = TARGET / "release" / "lotka"
# It is kept between runs, since its cache takes minutes to build.
HOME = TARGET / "test home"
CACHE = HOME / ".cache" / "lotka"
# Only a hang takes this long; speed is measured in benches/.
PATIENCE = 600

Message = dict[str, Any]


def lotka(*arguments: str | Path, program: Path = LOTKA) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        [program, *arguments], capture_output=True, text=True, check=False, timeout=3 * PATIENCE
    )


def required(program: str) -> str:
    """The path of one of the system's programs. CI has them all; elsewhere a test may be skipped."""
    path = shutil.which(program, path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    if path is None:
        (pytest.fail if "LOTKA_ALL_TESTS" in os.environ else pytest.skip)(f"{program} is missing")
    return path


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def write(path: Path, *cells: nbformat.NotebookNode) -> Path:
    nbformat.write(nbformat.v4.new_notebook(cells=list(cells), metadata={"own": {"key": 1}}), path)
    return path


def wait_until(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE / 10
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.05)


def is_gone(process: psutil.Process) -> bool:
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@dataclass
class Outcome:
    reply: Message
    outputs: list[Message]

    @property
    def status(self) -> str:
        return self.reply["status"]

    @property
    def traceback(self) -> str:
        assert self.status == "error"
        return "\n".join(self.reply["traceback"])

    @property
    def kinds(self) -> list[str]:
        return [output["msg_type"] for output in self.outputs]

    @property
    def result(self) -> Message:
        assert self.status == "ok", self.traceback
        return self.outputs[self.kinds.index("execute_result")]["content"]["data"]

    def printed(self, stream: str = "stdout") -> str:
        contents = [output["content"] for output in self.outputs]
        return "".join(content["text"] for content in contents if content.get("name") == stream)


class Kernel:
    def __init__(self, name: str = "lotka") -> None:
        self.manager, self.client = start_new_kernel(PATIENCE, kernel_name=name)

    def close(self) -> None:
        self.client.stop_channels()
        self.manager.shutdown_kernel()

    def finish(self, request: str) -> Outcome:
        """Collects what is left of one request's outputs, and its reply."""
        outputs = []
        while True:
            message = self.client.get_iopub_msg(timeout=PATIENCE)
            if message["parent_header"].get("msg_id") != request:
                continue
            if message["content"].get("execution_state") == "idle":
                break
            if message["msg_type"] not in ("status", "execute_input"):
                outputs.append(message)
        while True:
            reply = self.client.get_shell_msg(timeout=PATIENCE)
            if reply["parent_header"]["msg_id"] == request:
                return Outcome(reply["content"], outputs)

    def run(self, code: str, allow_stdin: bool = False) -> Outcome:
        return self.finish(self.client.execute(code, allow_stdin=allow_stdin))

    def value(self, code: str) -> str:
        return self.run(code).result["text/plain"]

    def start(self, code: str) -> str:
        """Sends a cell, and returns once its code is running."""
        request = self.client.execute(f'println!("started");\n{code}')
        self.wait_for_text("started")
        return request

    def wait_for_text(self, text: str) -> None:
        while True:
            message = self.client.get_iopub_msg(timeout=PATIENCE)
            assert message["msg_type"] != "error", message["content"]
            if text in message["content"].get("text", ""):
                return

    def processes(self) -> list[psutil.Process]:
        own = psutil.Process(self.manager.provisioner.pid)
        return [own, *own.children(recursive=True)]
