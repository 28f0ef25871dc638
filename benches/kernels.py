"""The waits of a notebook, against upstream evcxr_jupyter with our library as a plain dependency."""

import json
import os
import statistics
import subprocess
import time
from pathlib import Path

import psutil
from jupyter_client.blocking.client import BlockingKernelClient
from jupyter_client.manager import start_new_kernel
from measure import ROOT, report, timed

TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve()
FOLDER, LOTKA = TARGET / "bench", TARGET / "release" / "lotka"
SETUP = """
let model = Model::parse("x' = 10*(y - x), y' = x*(r - z) - y, z' = x*y - 8/3*z, r = 28")?;
let run = model.simulate([1.0; 3], 10.0)?;
"""
RING = '(0..{n}).map(|k| format!("x{{k}}\' = sin(3*x{{}}) - x{{k}}/9\\n", (k + 1) % {n}))'
INTERRUPTED = {
    "simulation": "model.simulate_with([1.0; 3], 1e9, SimulationOptions::new().keep_last(1))?;",
    "subdivision": f"Model::parse({RING.format(n=6)}.collect::<String>())?.equilibria()?;",
    "900 states": f"Model::parse({RING.format(n=900)}.collect::<String>())?.equilibria()?;",
    "drawing": "long.plot().to_png()?;",
}


def install() -> None:
    """Registers both kernels for this process. The stock one keeps its work folder between starts."""
    subprocess.run(
        ["cargo", "build", "-q", "--release", "--bins", "--examples"], cwd=ROOT, check=True
    )
    subprocess.run([LOTKA, "install", "--prefix", FOLDER], check=True, stdout=subprocess.DEVNULL)
    stock = FOLDER / "share" / "jupyter" / "kernels" / "stock"
    stock.mkdir(exist_ok=True)
    (stock / "init.evcxr").write_text(f":dep lotka = {{ path = {json.dumps(str(ROOT))} }}")
    (stock / "prelude.rs").write_text("use lotka::prelude::*;")
    own = {"EVCXR_TMPDIR": FOLDER / "work", "EVCXR_CONFIG_DIR": stock, "JUPYTER_PATH": stock}
    standard = subprocess.check_output(["rustc", "--print", "target-libdir"], text=True).strip()
    own["LD_LIBRARY_PATH"] = Path(standard)
    command = [TARGET / "release" / "examples" / "stock", "--control_file", "{connection_file}"]
    spec = {"argv": command, "display_name": "stock", "language": "rust", "env": own}
    (stock / "kernel.json").write_text(json.dumps(spec, default=str))
    # Its work folder lies within our workspace, and must not be taken for a member of that.
    (FOLDER / "work").mkdir(exist_ok=True)
    (FOLDER / "Cargo.toml").write_text('[workspace]\nmembers = ["work"]\nresolver = "3"\n')
    os.environ["JUPYTER_PATH"] = str(FOLDER / "share" / "jupyter")


def run(client: BlockingKernelClient, code: str) -> float:
    started = time.perf_counter()
    reply = client.execute_interactive(code, output_hook=lambda _: None)["content"]
    if reply["status"] != "ok":
        raise RuntimeError(reply)
    return time.perf_counter() - started


def tour_cells() -> list[str]:
    cells = json.loads((ROOT / "notebooks" / "tour.ipynb").read_text())["cells"]
    return ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]


def session(name: str) -> list[float]:
    """The times to kernel_info, to the tour's first figure, and of its median cell after that."""
    started = time.perf_counter()
    manager, client = start_new_kernel(3600, kernel_name=name, cwd=FOLDER)
    answered, cells = time.perf_counter() - started, tour_cells()
    for code in cells[:2]:
        run(client, code)
    drawn = time.perf_counter() - started
    # The median cell computes for under 20 ms, which is left in for both kernels.
    median = statistics.median(run(client, code) for code in cells[2:])
    manager.shutdown_kernel()
    return [answered, drawn, median]


def kernels() -> None:
    install()
    # The stock kernel's first start builds its work folder. Then the two take turns.
    session("stock")
    rounds = [session("lotka") + session("stock") for _ in range(3)]
    times = [statistics.median(own) for own in zip(*rounds, strict=True)]
    for k, work in enumerate(["kernel_info", "launch to first figure", "median cell of the tour"]):
        report(work, "stock", (times[k], times[k + 3]))


def long_session() -> None:
    """An old and a young kernel take turns, since the machine's speed drifts."""
    install()
    for variables in (10, 211):
        (old, first), (young, second) = (start_new_kernel(600, kernel_name="lotka") for _ in "12")
        cells = [tour_cells()[0]] + [
            f'let m{k % variables} = model.with("K", {k}.5)?; m{k % variables}.equilibria()?'
            for k in range(210)
        ]
        for client, count in [(first, 195), (second, 5)]:
            for code in cells[:count]:
                run(client, code)
        pairs = [(run(second, cells[k]), run(first, cells[190 + k])) for k in range(5, 16)]
        early, late = (statistics.median(times) for times in zip(*pairs, strict=True))
        own = psutil.Process(getattr(old.provisioner, "pid", None))
        memory = sum(part.memory_info().rss for part in [own, *own.children(recursive=True)])
        print(
            f"cells that bind up to {variables} names: {early:.3f} s at 10, {late:.3f} s at 200, "
            f"{memory / 1e6:.0f} MB"
        )
        for manager in (old, young):
            manager.shutdown_kernel()


def reproduce() -> None:
    install()
    seconds = timed(
        lambda: subprocess.run([LOTKA, "reproduce", "--out", FOLDER / "reports"], check=True)
    )
    print(f"lotka reproduce: {seconds:.0f} s")


def interrupts() -> None:
    install()
    manager, client = start_new_kernel(600, kernel_name="lotka")
    run(client, SETUP + "let long = model.simulate([1.0; 3], 2e4)?;")
    for label, code in INTERRUPTED.items():
        delays = []
        for wait in [1.0, 2.3, 4.1]:
            client.execute(f"loop {{ {code} }}")
            time.sleep(wait)
            started = time.perf_counter()
            manager.interrupt_kernel()
            name = client.get_shell_msg()["content"]["ename"]
            if name != "Interrupted":
                raise RuntimeError(f"{label}: {name}")
            delays.append(time.perf_counter() - started)
        print(f"interrupt during {label}: at most {max(delays):.2f} s")
    manager.shutdown_kernel()
