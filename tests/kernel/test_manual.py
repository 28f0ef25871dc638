"""The manual's examples run, and its links lead somewhere."""

import json
import re
from pathlib import Path

import pytest
from support import ROOT, Kernel

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def cells(page: Path) -> list[str]:
    """As in the manual's convention, a statement without a semicolon ends its cell."""
    found = []
    for example in re.findall(r"```rust\n(.*?)```", page.read_text(), re.DOTALL):
        cell = ""
        for line in re.split(r"(?<=\n)(?! +\.)", example):
            cell += line
            code = re.sub(" //.*", "", line).strip()
            if code and cell.count("(") == cell.count(")") and not code.endswith((";", "{", "}")):
                found.append(cell)
                cell = ""
        found += [cell] if cell.strip() else []
    return found


@pytest.mark.parametrize("page", [page for page in PAGES if cells(page)], ids=lambda own: own.stem)
def test_each_pages_examples_run_by_themselves(kernel: Kernel, page: Path, tmp_path: Path) -> None:
    for cell in [f":clear\nstd::env::set_current_dir({json.dumps(str(tmp_path))})?;", *cells(page)]:
        outcome = kernel.run(cell)
        assert outcome.status == "ok", f"{cell}\n{outcome.traceback}"


def test_each_link_has_its_file() -> None:
    links = [
        page.parent / link
        for page in PAGES
        for link in re.findall(r"\]\((?!http)([\w./-]+)[#)]", page.read_text())
    ]
    assert links and [link for link in links if not link.exists()] == []
