"""Times cells in our kernel and in the stock one, and the response to an interrupt.

Both kernels must be registered: `lotka install` and `lotka install --stock`.
"""

import statistics
import time

from jupyter_client.blocking.client import BlockingKernelClient
from jupyter_client.manager import start_new_kernel

REPEATS = 11
SETUP = """
let model = Model::parse("x' = 10*(y - x), y' = x*(r - z) - y, z' = x*y - 8/3*z, r = 28")?;
let run = model.simulate([1.0; 3], 10.0)?;
"""
CELLS = {
    "a number": "1 + {k}",
    "a binding": "let n{k} = {k};",
    "a table": 'model.with("r", 2{k}.0)?.equilibria()?',
    "a figure": "model.simulate([1.0; 3], 1{k}.0)?",
}
RING = '(0..{n}).map(|k| format!("x{{k}}\' = sin(3*x{{}}) - x{{k}}/9\\n", (k + 1) % {n}))'
INTERRUPTED = {
    "simulation": "model.simulate([1.0; 3], 1e9)?;",
    "subdivision": f"Model::parse({RING.format(n=6)}.collect::<String>())?.equilibria()?;",
    "900 states": f"Model::parse({RING.format(n=900)}.collect::<String>())?.equilibria()?;",
    "drawing": "long.plot().to_png()?;",
}


def timed(client: BlockingKernelClient, code: str) -> float:
    started = time.perf_counter()
    reply = client.execute_interactive(code, output_hook=lambda _: None)["content"]
    if reply["status"] != "ok":
        raise RuntimeError(reply)
    return time.perf_counter() - started


def compare_kernels() -> None:
    clients, managers = {}, []
    for name in ["lotka", "lotka-stock"]:
        started = time.perf_counter()
        manager, clients[name] = start_new_kernel(600, kernel_name=name)
        managers.append(manager)
        timed(clients[name], SETUP)
        print(f"{name}: start to the end of a first cell, {time.perf_counter() - started:.1f} s")
    for label, cell in CELLS.items():
        # The kernels take turns, so that a busy machine slows both alike.
        rounds = [
            [timed(one, cell.format(k=k)) for one in clients.values()] for k in range(REPEATS)
        ]
        ours, stock = (statistics.median(times) for times in zip(*rounds, strict=True))
        print(f"{label}: {ours:.2f} s, against {stock:.2f} s in the stock kernel")
    for manager in managers:
        manager.shutdown_kernel()


def time_interrupts() -> None:
    manager, client = start_new_kernel(600, kernel_name="lotka")
    timed(client, SETUP + "let long = model.simulate([1.0; 3], 2e4)?;")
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


if __name__ == "__main__":
    compare_kernels()
    time_interrupts()
