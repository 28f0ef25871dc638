"""Interrupts, crashes, restarts and shutdown."""

import signal
from pathlib import Path

import pytest
from jupyter_client.session import Session
from support import PATIENCE, Kernel, is_gone, wait_until

LORENZ = "x' = 10*(y - x), y' = x*(r - z) - y, z' = x*y - 8/3*z, r = 28"


@pytest.mark.parametrize(
    "endless",
    [
        "loop { lorenz.simulate([1.0; 3], 1e9)?; }",
        "loop { lorenz.equilibria()?; }",
        'lorenz.trials(usize::MAX).vary("r", 0.0..1.0).given("r > 2").test(|_, _| Ok(true))?',
        'loop { lorenz.bifurcations("r", 0.0..400.0)?; }',
        "while lorenz.simulate([1.0; 3], 1e9).is_ok() {}",
        'input("never answered")?',
    ],
)
def test_an_interrupt_keeps_all_variables(kernel: Kernel, endless: str) -> None:
    kernel.run(f'let lorenz = Model::parse("{LORENZ}")?;')
    request = kernel.start(endless)
    queued = kernel.client.execute("1")
    kernel.manager.interrupt_kernel()
    assert kernel.finish(request).reply["ename"] == "Interrupted"
    assert kernel.finish(queued).status == "aborted"
    assert kernel.value("lorenz.equilibria()?.len()") == "3"


def test_an_interrupted_map_shows_progress_and_keeps_its_finished_part(kernel: Kernel) -> None:
    kernel.run(f'let lorenz = Model::parse("{LORENZ}")?;')
    request = kernel.start(
        'let part = lorenz.scan([1.0; 3], 1e3, ("r", 20.0..30.0), ("x", 1.0..2.0), 2000)?;'
    )
    seen = ""
    while not ("<progress" in seen and "<image" in seen and "left" in seen):
        seen += str(kernel.client.get_iopub_msg(timeout=PATIENCE)["content"])
    kernel.manager.interrupt_kernel()
    assert kernel.finish(request).reply["ename"] == "Interrupted"
    assert kernel.value("(part.is_complete(), part.status(0, 0))") == "(false, Done)"


def test_a_second_interrupt_kills_a_users_loop_and_says_what_was_lost(kernel: Kernel) -> None:
    kernel.run("let precious = 1; fn stays() -> u8 { 2 }")
    request = kernel.start("loop { std::hint::spin_loop(); }")
    kernel.manager.signal_kernel(signal.SIGINT)
    kernel.wait_for_text("Interrupt again")
    kernel.manager.interrupt_kernel()
    traceback = kernel.finish(request).traceback
    assert "lost" in traceback and "precious" in traceback
    assert kernel.value("stays()") == "2"
    assert "<svg" in kernel.run("Figure::curve([0.0], [0.0])?").result["image/svg+xml"]


def test_an_interrupt_with_nothing_running_does_no_harm(kernel: Kernel) -> None:
    kernel.run("let calm = 1;")
    for _ in range(2):
        kernel.manager.interrupt_kernel()
    kernel.finish(kernel.client.kernel_info())
    assert kernel.value("calm") == "1"


@pytest.mark.parametrize(
    "fatal",
    [
        "std::process::abort();",
        '{ use std::io::Write; std::io::stdout().write_all(b"\\xff\\n")?; }',
    ],
)
def test_the_kernel_outlives_a_cell_that_breaks_its_process(kernel: Kernel, fatal: str) -> None:
    kernel.run("let doomed = 1;")
    assert "doomed" in kernel.run(fatal).traceback
    assert kernel.value("1 + 1") == "2"


def test_a_message_with_a_wrong_signature_is_dropped(kernel: Kernel) -> None:
    kernel.run("let signed = true;")
    code = {"code": "let signed = false;", "silent": False, "store_history": True}
    Session(key=b"wrong").send(kernel.client.shell_channel.socket, "execute_request", code)
    assert kernel.value("signed") == "true"


def test_kernels_share_the_cache_and_nothing_else(kernel: Kernel, own_kernel: Kernel) -> None:
    pair = [kernel, own_kernel]
    requests = [one.client.execute(f"let mine = {k};") for k, one in enumerate(pair)]
    assert [one.finish(sent).outputs for one, sent in zip(pair, requests, strict=True)] == [[], []]
    assert [one.value("mine") for one in pair] == ["0", "1"]


def test_restart_and_shutdown_leave_nothing_behind(own_kernel: Kernel) -> None:
    own_kernel.run("let old = 1;")
    folder, processes = Path(own_kernel.value(":last_compile_dir")), own_kernel.processes()
    own_kernel.manager.restart_kernel()
    own_kernel.client.wait_for_ready(PATIENCE)
    assert "cannot find value `old`" in own_kernel.run("old").traceback
    assert not folder.exists()
    own_kernel.start('std::process::Command::new("sleep").arg("999").status()?;')
    wait_until(lambda: len(own_kernel.processes()) == 3)
    processes += own_kernel.processes()
    own_kernel.client.shutdown()
    wait_until(lambda: all(map(is_gone, processes)))


def test_a_killed_kernel_takes_its_cell_with_it(own_kernel: Kernel) -> None:
    own_kernel.start("loop { std::hint::spin_loop(); }")
    processes = own_kernel.processes()
    processes[0].kill()
    wait_until(lambda: all(map(is_gone, processes)))
