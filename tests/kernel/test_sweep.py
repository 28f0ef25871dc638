"""`lotka sweep`, here and under a real Slurm."""

import json
import subprocess
from pathlib import Path

import pytest
from cluster import ask, slurm
from support import LOTKA, Kernel, lotka, wait_until

LORENZ = "x' = 10*(y - x), y' = x*(r - z) - y, z' = x*y - 8/3*z, r = 28"
WORK = '[1.0; 3], 2e4, ("r", 25.0..30.0), ("x", 1.0..2.0), 32'


@pytest.fixture(scope="module")
def saved(kernel: Kernel, tmp_path_factory: pytest.TempPathFactory) -> Path:
    """A folder with a job of four tiles, each some seconds long, and the same scan from a cell."""
    folder = tmp_path_factory.mktemp("jobs")
    outcome = kernel.run(f"""
        let folder = std::path::PathBuf::from({json.dumps(str(folder))});
        let lorenz = Model::parse("{LORENZ}")?;
        Job::scan(&lorenz, {WORK})?.tiles(4)?.save(folder.join("chaos.json"))?;
        lorenz.scan({WORK})?.save(folder.join("local.json"))?;
    """)
    assert outcome.status == "ok", outcome.traceback
    return folder


def stamps(folder: Path) -> dict[str, int]:
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("tile-*")}


def test_a_killed_sweep_goes_on_where_it_was(saved: Path, kernel: Kernel) -> None:
    job, out = saved / "chaos.json", saved / "chaos.tiles"
    with subprocess.Popen([LOTKA, "sweep", job], stdout=subprocess.DEVNULL) as first:
        wait_until((out / "tile-0000.json").exists)
        first.kill()
    done = stamps(out)
    assert 0 < len(done) < 4 and "Missing: " in lotka("sweep", job, "--status").stdout
    assert lotka("sweep", job).stdout.count("is done") == 4 - len(done)
    assert done.items() < stamps(out).items()
    assert (out / "result.json").read_bytes() == (saved / "local.json").read_bytes()
    shown = kernel.run(f"Scan::load({json.dumps(str(out / 'result.json'))})?").result
    assert "<svg" in shown["image/svg+xml"]
    absent = lotka("sweep", saved / "absent.json")
    assert absent.returncode == 1 and "absent.json" in absent.stderr


def test_an_array_survives_a_cancelled_task(saved: Path, tmp_path: Path) -> None:
    out = tmp_path / "it's 100%j $(touch made) `touch made`\n#SBATCH --hold"
    submit = ["sweep", saved / "chaos.json", "--out", out, "--slurm", "--", "--time=9"]
    with slurm():
        first = lotka(*submit)
        assert first.returncode == 0, first.stderr
        array = first.stdout.split()[-1]
        wait_until((out / "logs" / "tile-1.txt").exists)
        ask("scancel", f"{array}_1")
        wait_until(lambda: not ask("squeue", "--noheader"))
        done = stamps(out)
        assert len(done) == 3 and "tile-0001.json" not in done
        assert not (out / "result.json").exists()
        assert lotka(*submit).returncode == 0 and "--array=1\n" in (out / "array.sh").read_text()
        wait_until(lambda: not ask("squeue", "--noheader"))
    assert done.items() < stamps(out).items()
    assert (out / "result.json").read_bytes() == (saved / "local.json").read_bytes()
    assert not list(tmp_path.rglob("made")) and not Path("made").exists()
