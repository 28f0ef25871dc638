"""Checking a stored notebook, time limits, other tools' notebooks, and files for a paper."""

import hashlib
import json
import subprocess
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell
from support import ROOT, Kernel, lotka, required, write

PIXEL = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNkYPhfDwAChwGA60e6kgAAAABJRU5ErkJggg=="


def test_a_check_names_each_claim_and_number_that_has_changed(tmp_path: Path) -> None:
    model = tmp_path / "model.lotka"
    model.write_text("x' = K - x, K = 2")
    notebook = write(
        tmp_path / "paper.ipynb",
        new_markdown_cell("# A paper\n## Method\n## Result"),
        new_code_cell('let rest = Model::load("model.lotka")?.equilibria()?[0].state[0];\nrest'),
        new_code_cell('Claim::number("Capacity", "2.0", rest)'),
        new_code_cell("Figure::curve([0.0, 1.0], [0.0, 1.0])?"),
    )
    assert "no stored outputs" in lotka("run", "--check", notebook, "--out", tmp_path / "b").stderr
    assert lotka("run", notebook, "--out", tmp_path).returncode == 1
    assert lotka("run", notebook, "--out", tmp_path / "a").returncode == 0
    html = (tmp_path / "a" / "paper.html").read_text()
    assert hashlib.sha256(notebook.read_bytes()).hexdigest() in html and "rustc 1." in html
    assert '<a href="#section-2">Result</a>' in html and "<figcaption>Figure 1<" in html
    assert 'id="claims"' in html and "<b>1 of 1</b>" in (tmp_path / "a" / "index.html").read_text()

    notebook.write_bytes((tmp_path / "a" / "paper.ipynb").read_bytes())
    same = lotka("run", "--check", notebook, "--out", tmp_path / "b")
    assert same.returncode == 0 and "No claim and no result has changed" in same.stdout
    model.write_text("x' = K - x, K = 2.5")
    changed = lotka("run", "--check", notebook, "--out", tmp_path / "b")
    assert changed.returncode == 1 and "cell [1] was: 2.0\n    now: 2.5" in changed.stderr
    assert 'claim "Capacity" was: agrees' in changed.stderr and "now: differs" in changed.stderr
    assert "cell [3]" not in changed.stderr


def test_a_cell_that_passes_its_time_limit_ends_the_run(tmp_path: Path) -> None:
    endless = new_code_cell("loop { std::hint::spin_loop(); }", metadata={"tags": ["timeout=2"]})
    notebook = write(tmp_path / "slow.ipynb", new_code_cell("1"), endless, new_code_cell("2"))
    done = lotka("run", notebook, "--out", tmp_path / "out", "--timeout", "600")
    assert done.returncode == 1 and "cell [2] failed" in done.stderr and "of 2 s" in done.stderr
    cells = nbformat.read(tmp_path / "out" / "slow.ipynb", 4).cells
    assert [len(cell.outputs) for cell in cells] == [1, 1, 0]
    assert "above zero" in lotka("run", notebook, "--timeout", "0").stderr


@pytest.mark.parametrize("minor", [0, 5])
def test_other_tools_notebooks_keep_all_their_content(tmp_path: Path, minor: int) -> None:
    stored = {"output_type": "stream", "name": "stdout", "text": "from a long run"}
    code = {"cell_type": "code", "execution_count": None, "outputs": []}
    cells = [
        {"cell_type": "raw", "metadata": {"format": "text/latex"}, "source": ["\\clearpage\r\n"]},
        {"cell_type": "markdown", "metadata": {}, "source": "![dot](attachment:a%20dot.png)"},
        code | {"metadata": {"tags": ["skip-execution"]}, "source": "?", "outputs": [stored]},
        code | {"metadata": {"editor": {"folded": [0.1, None]}}, "source": ["let unshown = 1;"]},
    ]
    if minor:
        cells = [cell | {"id": f"own-{k}"} for k, cell in enumerate(cells)]
        cells[1]["attachments"] = {"a dot.png": {"image/png": PIXEL}}
    metadata = {"authors": ["Я"], "language_info": {"name": "rust", "exporter": "own"}}
    before = {"nbformat": 4, "nbformat_minor": minor, "metadata": metadata, "cells": cells}
    (tmp_path / "own.ipynb").write_text(json.dumps(before), encoding="utf-16")
    done = lotka("run", tmp_path / "own.ipynb", "--out", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    after = json.loads((tmp_path / "out" / "own.ipynb").read_text())
    nbformat.validate(after)
    cells[-1]["execution_count"] = 1
    assert after["metadata"]["language_info"]["exporter"] == "own"
    after["metadata"]["language_info"] = metadata["language_info"]
    assert after == before
    assert (PIXEL in (tmp_path / "out" / "own.html").read_text()) == bool(minor)


def test_tables_compile_and_figures_are_included_as_pdf(kernel: Kernel, tmp_path: Path) -> None:
    saved = kernel.run(f"""
        let folder = std::path::PathBuf::from({json.dumps(str(tmp_path))});
        let model = Model::parse("жук' = α_max*жук*(1 - жук(t - τ₁)), α_max = 1, τ₁ = 1, жук >= 0")?;
        let mut claims = Claims::new();
        claims.add(Claim::untested(r"[*] 50% \\input{{x}} $_^", "λ² ≤ 10⁻³ → ∞ «été» 捕食 ð", "—"))?;
        claims.save(folder.join("claims.tex"))?;
        model.equilibria()?.save(folder.join("rest.tex"))?;
        model.simulate([0.5], 99.0)?.save(folder.join("run.tex"))?;
        model.bifurcations("τ₁", 0.0..2.0)?.save(folder.join("diagram.tex"))?;
        let scan = model.scan([0.5], 9.0, ("α_max", 0.5..1.0), ("τ₁", 0.5..1.0), 9)?;
        scan.save(folder.join("scan.pdf"))?;
    """)
    assert saved.status == "ok", saved.traceback
    body = "\n\n".join(rf"\input{{{name}}}" for name in ["claims", "rest", "run", "diagram"])
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{graphicx}\begin{document}"
        + body
        + r"\includegraphics{scan}\end{document}"
    )
    command = [required("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", "paper"]
    done = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, errors="replace", check=False
    )
    assert done.returncode == 0 and "scan.pdf" in done.stdout.replace("\n", ""), done.stdout


def test_xppaut_runs_a_saved_model_to_the_same_end(kernel: Kernel, tmp_path: Path) -> None:
    for name, allowed in [("operators", 1e-6), ("events", 1e-5), ("histories", 1e-3)]:
        path, copy = (
            json.dumps(str(own / f"{name}.ode")) for own in [ROOT / "tests/xppaut", tmp_path]
        )
        end = kernel.value(f"let own = Model::load({path})?; own.save({copy})?; own.run()?.last()")
        command = [required("xppaut"), f"{name}.ode", "-silent"]
        subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
        ours, row = json.loads(end), (tmp_path / "output.dat").read_text().splitlines()[-1].split()
        theirs = [float(word) for word in row[1 : 1 + len(ours)]]
        assert theirs == pytest.approx(ours, rel=allowed, abs=allowed)
        (tmp_path / "output.dat").unlink()
