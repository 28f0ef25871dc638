"""Installs all of lotka for a user whose home and temporary folder have a space in their names."""

import os
from collections.abc import Iterator
from pathlib import Path

import pytest
from support import HOME, Kernel, lotka


@pytest.fixture(scope="session", autouse=True)
def installed() -> None:
    os.environ.setdefault("CARGO_HOME", str(Path.home() / ".cargo"))
    os.environ.setdefault("RUSTUP_HOME", str(Path.home() / ".rustup"))
    (HOME / "tmp").mkdir(parents=True, exist_ok=True)
    os.environ.update(HOME=str(HOME), TMPDIR=str(HOME / "tmp"))
    for name in ["LOTKA_CACHE", "XDG_CACHE_HOME", "XDG_DATA_HOME"]:
        os.environ.pop(name, None)
    os.environ["JUPYTER_PATH"] = os.environ["JUPYTER_DATA_DIR"] = str(HOME / "share" / "jupyter")
    for options in [["--prefix", HOME], ["--stock"], []]:
        done = lotka("install", *options)
        assert done.returncode == 0, done.stderr


def started() -> Iterator[Kernel]:
    kernel = Kernel()
    yield kernel
    kernel.close()


kernel = pytest.fixture(started, scope="module", name="kernel")
own_kernel = pytest.fixture(started, name="own_kernel")
