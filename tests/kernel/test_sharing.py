"""Many kernels on one machine, a cache that cannot be written, and the uninstall."""

import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from nbformat.v4 import new_code_cell
from support import CACHE, LOTKA, Kernel, lotka, required, write

CELL = 'let rest = Model::parse("x\' = {} - x")?.equilibria()?; rest[0].state[0]'


def test_eight_kernels_start_together_and_none_builds() -> None:
    def stamps() -> dict[Path, int]:
        return {path: path.stat().st_mtime_ns for path in CACHE.rglob("*lotka*")}

    def answer(number: int) -> tuple[list[str], str]:
        kernel = Kernel()
        outcome = kernel.run(CELL.format(number))
        kernel.close()
        return outcome.kinds, outcome.result["text/plain"]

    before = stamps()
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(answer, range(1, 9)))
    assert answers == [(["execute_result"], f"{number}.0") for number in range(1, 9)]
    assert stamps() == before


def test_a_read_only_install_works_without_a_network(tmp_path: Path) -> None:
    isolated = [required("unshare"), "--map-root-user", "--mount", "--net"]
    if subprocess.run([*isolated, "true"], check=False).returncode != 0:
        pytest.skip("this system allows no namespaces")
    notebook = write(tmp_path / "own.ipynb", new_code_cell(CELL.format(7)))
    script = """
        for folder in "$1" "$CARGO_HOME" "$RUSTUP_HOME"; do
            mount --bind "$folder" "$folder" && mount -o remount,bind,ro "$folder"
        done
        "$2" link set lo up && shift 2 && exec "$@"
    """
    arguments = [CACHE, required("ip"), LOTKA, "run", notebook, "--out", tmp_path / "out"]
    done = subprocess.run(
        [*isolated, "sh", "-ec", script, "sh", *arguments], capture_output=True, check=False
    )
    assert done.returncode == 0, done.stderr
    assert ">7.0<" in (tmp_path / "out" / "own.html").read_text()


def test_uninstall_removes_what_is_ours_and_nothing_else(
    kernel: Kernel, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    kernel.run("1")
    assert "stop it first" in lotka("uninstall").stderr
    for name in ["HOME", "LOTKA_CACHE", "JUPYTER_DATA_DIR"]:
        monkeypatch.setenv(name, str(tmp_path))
    ours = ["library-0123456789abcdef", "build-0123456789abcdef", "kernels/lotka"]
    ours += [".local/share/lotka/jupyter"] if os.uname().sysname == "Linux" else []
    theirs = ["library-of-my-own-books", "kernels/python3", "lotka-notebooks"]
    for name in ours + theirs:
        (tmp_path / name).mkdir(parents=True)
    assert lotka("uninstall").returncode == 0
    assert [name for name in ours + theirs if (tmp_path / name).exists()] == theirs
