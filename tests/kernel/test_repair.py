"""The cache mends itself."""

import json
import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
from support import CACHE, LOTKA, Kernel, lotka


def library_folder() -> Path:
    return Path(lotka("install").stdout.split("Its library is in ")[1].strip())


def test_a_built_cache_is_not_built_again() -> None:
    assert lotka("install").stderr == ""
    doctor = lotka("doctor")
    assert doctor.returncode == 0 and str(library_folder()) in doctor.stdout


def test_a_damaged_cache_and_a_killed_install_are_repaired_at_the_next_start() -> None:
    next((library_folder() / "lib").glob("*lotka*")).write_bytes(b"")
    for source in CACHE.glob("build-*/source/src/lib.rs"):
        source.unlink()
    install = subprocess.Popen([LOTKA, "install"], stderr=subprocess.PIPE, start_new_session=True)
    assert b"Building" in install.stderr.readline()
    with pytest.raises(subprocess.TimeoutExpired):
        install.wait(3)
    os.killpg(install.pid, signal.SIGKILL)
    install.communicate()
    assert "not built yet" in lotka("doctor").stdout

    kernel = Kernel()
    outcome = kernel.run('Model::parse("x\' = 1")?.states().len()')
    kernel.close()
    assert outcome.result["text/plain"] == "1"
    assert "Building the library" in outcome.outputs[0]["content"]["data"]["text/plain"]


def test_a_new_version_of_the_library_is_built_from_the_binary_alone(tmp_path: Path) -> None:
    program = tmp_path / "lotka"
    program.write_bytes(LOTKA.read_bytes().replace(b"stable node", b"stable NODE"))
    shutil.copymode(LOTKA, program)
    # An older version had in one file a module that is now a folder.
    for source in CACHE.glob("build-*/source/src"):
        (source / "model.rs").touch()
    cell = {
        "cell_type": "code",
        "metadata": {},
        "source": 'Model::parse("x\' = -x")?.equilibria()?',
    }
    notebook = tmp_path / "new.ipynb"
    notebook.write_text(json.dumps({"nbformat": 4, "metadata": {}, "cells": [cell]}))
    done = lotka("run", notebook, "--out", tmp_path / "out", program=program)
    assert done.returncode == 0, done.stderr
    assert "stable NODE" in (tmp_path / "out" / "new.html").read_text()


def test_another_toolchain_does_not_use_this_ones_library(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    rustc = tmp_path / "rustc"
    rustc.write_text(
        f'#!/bin/sh\n[ "$1" = -vV ] && echo rustc 1.99.0\nexec "{shutil.which("rustc")}" "$@"'
    )
    rustc.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    assert "not built yet" in lotka("doctor").stdout


def test_doctor_says_how_to_get_rust(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    for name in ["PATH", "CARGO_HOME"]:
        monkeypatch.setenv(name, str(tmp_path))
    doctor = lotka("doctor")
    assert doctor.returncode != 0 and "rustup.rs" in doctor.stdout
