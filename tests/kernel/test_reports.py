"""`lotka run`, `lotka reproduce`, and the bundled notebooks in other clients and kernels."""

import json
import re
from pathlib import Path
from typing import Any

import nbformat
import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from support import PATIENCE, ROOT, lotka, write

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


def shown(notebook: nbformat.NotebookNode, mime_type: str) -> list[str]:
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return [output.data[mime_type] for output in outputs if mime_type in output.get("data", {})]


@pytest.fixture(scope="module")
def reports(tmp_path_factory: pytest.TempPathFactory) -> Path:
    out = tmp_path_factory.mktemp("all reports")
    done = lotka("reproduce", "--out", out)
    assert done.returncode == 0, done.stderr
    return out


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_each_notebook_gives_a_report_that_stands_alone(reports: Path, path: Path) -> None:
    executed, committed = (nbformat.read(file, 4) for file in [reports / path.name, path])
    nbformat.validate(executed)
    figures = shown(executed, "image/svg+xml")
    assert len(figures) == len(shown(committed, "image/svg+xml")) > 0
    assert all(len(figure) < 300_000 for figure in figures)
    html = (reports / path.name).with_suffix(".html").read_text()
    assert "<math" in html and html.count('<img src="data:') == len(figures)
    assert html.count("<script") == html.count('<div class="lotka-sliders')
    assert not re.search(r"<link|src=\"http|<merror|<code>\\", html)
    assert f'href="{path.stem}.html"' in (reports / "index.html").read_text()


def test_the_verdicts_on_biswas_are_the_known_ones(reports: Path) -> None:
    summary = json.loads((reports / "summary.json").read_text())
    entry = next(entry for entry in summary["notebooks"] if entry["name"] == "biswas-2020")
    assert summary["format"] == 1 and sorted(entry["figures"]) == list("123456")
    claims = {claim["label"]: claim for claim in entry["claims"]}
    for verdict, theorems in {
        "holds": ["3.2", "4.1, corrected", "5.1", "5.2", "6.1"],
        "fails": ["3.1", "4.1, as printed", "5.3", "5.3, proof", "6.1, as a formula", "6.1, proof"],
        "untested": ["4.2", "4.3"],
    }.items():
        assert {claims[f"Theorem {number}"]["verdict"] for number in theorems} == {verdict}
    for label, verdict, value in [
        ("Discriminant", "agrees", 0.06440476190),
        ("Lower equilibrium, m", "agrees", 0.3981095335),
        ("Upper equilibrium, n", "agrees", 0.7154534825),
        ("A, lower", "differs", -0.1007945136),
        ("B, lower", "differs", -0.01060842393),
        ("A, upper", "differs", 0.1656754660),
        ("B, upper", "differs", 0.01737092393),
    ]:
        assert claims[label]["verdict"] == verdict
        assert claims[label]["computed"] == pytest.approx(value, rel=1e-9)
    assert "0.0617341646" in claims["Theorem 6.1"]["computed"]


def findings(reports: Path, prefix: str) -> tuple[list[str], dict[str, dict[str, Any]]]:
    """The figures and the claims of the notebooks whose names begin so."""
    entries = json.loads((reports / "summary.json").read_text())["notebooks"]
    own = [entry for entry in entries if entry["name"].startswith(prefix)]
    claims = {claim["label"]: claim for entry in own for claim in entry["claims"]}
    return sorted(figure for entry in own for figure in entry["figures"]), claims


def with_verdict(claims: dict[str, dict[str, Any]], verdict: str) -> set[str]:
    return {label for label, claim in claims.items() if claim["verdict"] == verdict}


def test_the_verdicts_on_wang_and_hu_are_the_known_ones(reports: Path) -> None:
    figures, claims = findings(reports, "wang-hu")
    assert figures == list("12345") and not with_verdict(claims, "differs")
    assert {label for label in with_verdict(claims, "fails") if "Theorem" in label} == {
        "Theorem 4(ii)"
    }
    assert claims["Critical delay"]["computed"] == pytest.approx(22.76513986, rel=1e-9)


def test_the_verdicts_on_mondal_and_samanta_are_the_known_ones(reports: Path) -> None:
    figures, claims = findings(reports, "mondal-samanta")
    assert figures == sorted(str(number) for number in range(1, 30))
    delays = sorted(claims[label]["computed"] for label in with_verdict(claims, "differs"))
    assert delays == pytest.approx([20.26844701, 27.03426999, 33.77320474, 40.40386595], rel=1e-9)
    false = {"Theorem 4.1", "Theorem 5.2", "Theorem 6.7", "Theorem 7.3, supercritical"}
    assert false <= with_verdict(claims, "fails")


def test_the_verdicts_on_almasri_are_the_known_ones(reports: Path) -> None:
    figures, claims = findings(reports, "almasri")
    counts = {1: 1, 2: 15, 3: 24}
    assert figures == sorted(f"{part}.{k + 1}" for part in counts for k in range(counts[part]))
    differing = with_verdict(claims, "differs")
    assert differing == {"Table 3, Q6, τ₂ = 0", "Equal delays, lowest threshold"}
    false = with_verdict(claims, "fails")
    assert {label for label in false if "Table" in label} == {"Table 1, labels", "Table 4, row 7"}
    assert not any("Lemma" in label for label in false)


def test_the_verdicts_on_gaiko_are_the_known_ones(reports: Path) -> None:
    figures, claims = findings(reports, "gaiko")
    parts = {f"Theorem 5, {part}" for part in ["assumption", "bound", "proof"]}
    assert figures == ["1", "2"] and with_verdict(claims, "fails") == parts | {"System (12)"}


def test_the_workshop_runs_with_its_blanks_and_confirms_each_solution(reports: Path) -> None:
    workshop = nbformat.read(reports / "workshop.ipynb", 4)
    solutions = [cell for cell in workshop.cells if "solution" in cell.metadata.get("tags", [])]
    blanks = [text for text in shown(workshop, "text/plain") if text.startswith("Not answered")]
    assert len(blanks) == len(solutions) > 10
    assert all(".confirm(" in cell.source and cell.execution_count for cell in solutions)


def test_the_stock_kernel_draws_the_same_figures(reports: Path) -> None:
    notebook = nbformat.read(ROOT / "notebooks" / "biswas-2020.ipynb", 4)
    NotebookClient(notebook, kernel_name="lotka-stock", startup_timeout=PATIENCE).execute()
    ours = nbformat.read(reports / "biswas-2020.ipynb", 4)
    for mime_type in ["image/svg+xml", "text/html"]:
        expected = [content.strip() for content in shown(ours, mime_type)]
        assert [content.strip() for content in shown(notebook, mime_type)] == expected


def test_nbclient_sees_an_updated_output_and_a_failure() -> None:
    cells = ['let live = Live::new("old");', 'live.update("new");', 'Model::parse("")?']
    notebook = new_notebook(cells=[new_code_cell(cell) for cell in cells])
    with pytest.raises(Exception, match="no equation"):
        NotebookClient(notebook, kernel_name="lotka").execute()
    assert shown(notebook, "text/plain") == ["new"]


def test_a_failed_cell_stops_the_run_and_is_reported(tmp_path: Path) -> None:
    (tmp_path / "decay.lotka").write_text("x' = -x")
    stale = new_code_cell("1", outputs=[nbformat.v4.new_output("stream", text="stale")])
    notebook = write(
        tmp_path / "my <b>.ipynb",
        new_markdown_cell("# <script>alert(1)</script>"),
        new_code_cell('let live = Live::new("old"); Model::load("decay.lotka")?.states().len()'),
        new_code_cell("unknown", metadata={"tags": ["raises-exception"]}),
        new_code_cell(
            'live.update("<script>"); Claims::new().add(Claim::number("A", "1.0", 2.0))?'
        ),
        stale,
    )
    before, out = notebook.read_bytes(), tmp_path / "out"
    done = lotka("run", notebook, "--out", out)
    assert done.returncode == 1 and "cell [3] failed" in done.stderr and "differs" in done.stderr
    assert notebook.read_bytes() == before
    executed = nbformat.read(out / notebook.name, 4)
    nbformat.validate(executed)
    assert shown(executed, "text/plain") == ["<script>", "1"]
    assert executed.cells[-1].outputs == [] and executed.metadata.own == {"key": 1}
    pages = [page.read_text() for page in out.glob("*.html")]
    assert len(pages) == 2 and all("incomplete" in page and "<script" not in page for page in pages)


def test_the_input_is_never_an_output(tmp_path: Path) -> None:
    notebook = write(tmp_path / "mine.ipynb", new_code_cell("1"))
    (tmp_path / "link").symlink_to(tmp_path)
    before = notebook.read_bytes()
    for out in [tmp_path, tmp_path / "link"]:
        assert "choose another folder" in lotka("run", notebook, "--out", out).stderr
    assert notebook.read_bytes() == before


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("", "not valid JSON"),
        ("[]", "not a Jupyter notebook"),
        ('{"nbformat": 3}', "format 3"),
        ('{"nbformat": 4, "cells": 1}', "damaged"),
        ('{"nbformat": 4, "cells": [7]}', "cell 1"),
        (
            '{"nbformat": 4, "cells": [], "metadata": {"kernelspec": {"language": "R"}}}',
            "R notebook",
        ),
    ],
)
def test_a_file_that_is_no_notebook_is_refused(tmp_path: Path, text: str, phrase: str) -> None:
    (tmp_path / "bad.ipynb").write_text(text)
    done = lotka("run", tmp_path / "bad.ipynb", "--out", tmp_path / "out")
    assert done.returncode == 1 and phrase in done.stderr and "bad.ipynb" in done.stderr


def test_an_unknown_name_lists_the_bundled_ones(tmp_path: Path) -> None:
    done = lotka("reproduce", "nothing", "--out", tmp_path)
    assert done.returncode == 1 and "biswas-2020" in done.stderr
