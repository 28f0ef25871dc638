"""Real JupyterLab on loopback, and a report, in Chromium. Screenshots go to target/screenshots."""

import json
import os
import re
import socket
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pytest
from nbformat.v4 import new_code_cell
from playwright.sync_api import Browser, Locator, Page, expect, sync_playwright
from support import LOTKA, PATIENCE, ROOT, TARGET, free_port, lotka, required, wait_until, write

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
SETTINGS = {
    "@jupyterlab/apputils-extension/notification": {"fetchNews": "false"},
    # Otherwise only the cells in view are on the page.
    "@jupyterlab/notebook-extension/tracker": {"windowingMode": "none"},
}
expect.set_options(timeout=200 * PATIENCE)


@pytest.fixture(scope="module")
def browser() -> Iterator[Browser]:
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=required("chromium"), args=QUIET)


@contextmanager
def lab(folder: Path) -> Iterator[str]:
    """Runs `lotka lab`, and gives the address of a notebook with `{}` for its name."""
    port, settings = free_port(), folder.parent / "settings"
    for name, values in SETTINGS.items():
        (settings / name).parent.mkdir(parents=True, exist_ok=True)
        (settings / f"{name}.jupyterlab-settings").write_text(json.dumps(values))
    options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", f"--port={port}"]
    options += ["--IdentityProvider.token=test", "--LabApp.expose_app_in_browser=True"]
    options += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    options += ["--LabApp.extension_manager=readonly"]
    # With no registration of the user's, the kernel must come from `lotka lab` itself.
    own = {"JUPYTERLAB_SETTINGS_DIR": settings, "JUPYTER_DATA_DIR": settings, "JUPYTER_PATH": ""}
    server = subprocess.Popen([LOTKA, "lab", folder, "--", *options], env=os.environ | own)

    def is_listening() -> bool:
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    try:
        wait_until(is_listening)
        yield f"http://127.0.0.1:{port}/lab/tree/{{}}.ipynb?token=test&reset"
    finally:
        server.terminate()
        server.wait()


def command(page: Page, name: str, **arguments: str) -> None:
    page.evaluate("([name, own]) => { jupyterapp.commands.execute(name, own) }", [name, arguments])


def opened(browser: Browser, address: str) -> Page:
    page = browser.new_page(viewport={"width": 1200, "height": 1500})
    page.goto(address)
    expect(page.get_by_text("lotka | Idle")).to_be_visible()
    return page


def photograph(page: Page, name: str) -> None:
    page.screenshot(path=TARGET / "screenshots" / f"{name}.png")


def move(sliders: Locator) -> None:
    picture = sliders.locator("img")
    before = picture.get_attribute("src")
    sliders.locator("input").press("End")
    expect(sliders.locator("label")).to_have_text("K = 5")
    assert picture.get_attribute("src") != before
    expect(picture).not_to_have_js_property("naturalWidth", 0)


def test_the_tour_runs_in_jupyterlab_and_its_edits_are_kept(
    browser: Browser, tmp_path: Path
) -> None:
    folder = tmp_path / "my notebooks"
    with lab(folder) as address:
        page = opened(browser, address.format("tour"))
        command(page, "notebook:clear-all-cell-outputs")
        pictures = page.locator(".jp-OutputArea img")
        expect(pictures).to_have_count(0)
        command(page, "notebook:run-all-cells")
        wait_until((folder / "enrichment.pdf").exists)
        expect(pictures).to_have_count(5)
        move(page.locator(".lotka-sliders"))
        for theme in ["Light", "Dark"]:
            command(page, "apputils:change-theme", theme=f"JupyterLab {theme}")
            expect(page.locator("body")).to_have_attribute("data-jp-theme-name", re.compile(theme))
            expect(page.locator("#jupyterlab-splash")).to_have_count(0)
            for part, heading in [("model", "Type the model"), ("slider", "To see the change")]:
                place = page.locator(".jp-MarkdownOutput", has_text=heading)
                place.evaluate("own => own.scrollIntoView()")
                photograph(page, f"lab-{part}-{theme.lower()}")
        command(page, "docmanager:save")
        original = (ROOT / "notebooks" / "tour.ipynb").read_bytes()
        wait_until(lambda: (folder / "tour.ipynb").read_bytes() != original)
        page.close()
    edited = (folder / "tour.ipynb").read_bytes()
    with lab(folder):
        assert (folder / "tour.ipynb").read_bytes() == edited


def test_a_map_shows_its_progress_and_can_be_interrupted(browser: Browser, tmp_path: Path) -> None:
    (tmp_path / "own").mkdir()
    cells = [
        (
            "let lorenz = Model::parse(\"x' = 10*(y - x), y' = x*(r - z) - y, z' = x*y - 3*z, r = 28\")?;"
            'let part = lorenz.scan([1.0; 3], 1e3, ("r", 10.0..30.0), ("x", -9.0..9.0), 2000)?;'
        ),
        'format!("complete: {}, first point: {}", part.is_complete(), part.status(0, 0))',
    ]
    path = write(tmp_path / "own" / "map.ipynb", *map(new_code_cell, cells))
    kernel = {"kernelspec": {"name": "lotka", "display_name": "lotka"}}
    path.write_text(json.dumps(json.loads(path.read_text()) | {"metadata": kernel}))
    with lab(tmp_path / "own") as address:
        page = opened(browser, address.format("map"))
        command(page, "notebook:run-cell-and-select-next")
        expect(page.locator(".jp-OutputArea progress")).to_be_visible()
        expect(page.locator(".jp-OutputArea img")).to_be_visible()
        photograph(page, "lab-progress")
        page.get_by_role("button", name="Interrupt the kernel").click()
        expect(page.get_by_text("Interrupted: ")).to_be_visible()
        expect(page.get_by_text("lotka | Idle")).to_be_visible()
        command(page, "notebook:run-cell")
        expect(page.get_by_text("complete: false, first point: done")).to_be_visible()
        page.close()


def test_a_report_needs_no_network_and_no_scripts(browser: Browser, tmp_path: Path) -> None:
    assert lotka("reproduce", "tour", "--out", tmp_path).returncode == 0
    for scheme, has_scripts in [("light", True), ("dark", False)]:
        page = browser.new_page(offline=True, color_scheme=scheme, java_script_enabled=has_scripts)
        requests: list[str] = []
        page.on("request", lambda request, seen=requests: seen.append(request.url))
        page.goto((tmp_path / "index.html").as_uri())
        page.get_by_text("A tour of lotka").click()
        photograph(page, f"report-{scheme}")
        expect(page.locator("pre.source").first).to_be_hidden()
        page.locator("summary").first.click()
        expect(page.locator("pre.source").first).to_be_visible()
        expect(page.locator(".lotka-sliders img")).to_be_visible()
        if has_scripts:
            move(page.locator(".lotka-sliders"))
        else:
            expect(page.get_by_text("The sliders need scripts")).to_be_visible()
        assert all(address.startswith(("file:", "data:")) for address in requests)
        page.close()
