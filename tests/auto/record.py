"""Records the points that AUTO-07p finds for models.json in points.json.

It needs Debian's packages auto-07p and gfortran. The Rust tests compare with the record, so they
need neither. AUTO is given what lotka must find by itself: a start on each branch, and the units
that bring states and parameter to sizes near 1.
"""

import json
import re
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parent
OBJECTS = sorted(Path("/usr/lib/auto-07p/lib").glob("*.o"))
DOUBLINGS = 2
LABELS = {1: "BP", 2: "LP", 3: "H", 5: "LPC", 7: "PD", 8: "NS"}
CONSTANTS = {"EPSL": 1e-10, "EPSU": 1e-10, "EPSS": 1e-9, "ITMX": 40, "ITNW": 12, "NWTN": 12}
CONSTANTS |= {"DSMIN": 1e-9, "DSMAX": 5e-3, "NPR": 99999, "MXBF": 0, "ILP": 1, "ISP": 2, "JAC": 0}
UNUSED = "".join(f"subroutine {name}\nend\n" for name in ["stpnt", "bcnd", "icnd", "fopt", "pvls"])


@dataclass
class Point:
    label: str
    parameter: float
    # What AUTO needs to start again from here.
    number: int = 0
    solutions: str = ""


class Auto:
    def __init__(self, model: dict[str, Any], folder: Path) -> None:
        self.model, self.folder, self.unit = model, folder, model["units"][-1]
        names, units = [*model["equations"], "p"], model["units"]
        sources = [f"u({k})" for k in range(1, len(names))] + ["par(1)"]
        lines = [f"{n} = {s}*{unit}" for n, s, unit in zip(names, sources, units, strict=True)]
        for k, rate in enumerate(model["equations"].values()):
            lines.append(f"f({k + 1}) = ({rate.replace('^', '**')})/{units[k]}")
        body = re.sub(r"(\d\.\d+)", r"\1d0", "\n".join(lines))
        (folder / "model.f90").write_text(
            "subroutine func(ndim, u, icp, par, ijac, f, dfdu, dfdp)\n"
            f"double precision u(*), par(*), f(*), dfdu(*), dfdp(*), {', '.join(names)}\n"
            f"{body}\nend\n{UNUSED}"
        )
        subprocess.run(
            ["gfortran", "-O", "-fopenmp", "model.f90", *OBJECTS], cwd=folder, check=True
        )

    def run(self, start: Point | None, **constants: object) -> tuple[list[Point], list[float]]:
        """The labelled points of one branch, and its last row."""
        limits = {1: [end / self.unit for end in self.model["range"]]}
        limits |= {11: self.longest_period()} if start else {}
        constants = CONSTANTS | constants | {"NDIM": len(self.model["equations"]), "UZSTOP": limits}
        constants["IRS"] = start.number if start else 0
        (self.folder / "fort.2").write_text("".join(f"{k}={v}\n" for k, v in constants.items()))
        (self.folder / "fort.3").write_text(start.solutions if start else "")
        subprocess.run(["./a.out"], cwd=self.folder, check=True, capture_output=True)
        lines = (self.folder / "fort.7").read_text().splitlines()
        rows = [[float(word) for word in line.split()] for line in lines if line.split()[0] != "0"]
        solutions = (self.folder / "fort.8").read_text()
        labelled = [row for row in rows if row[2] > 0 and row[2] % 10 in LABELS]
        points = [
            Point(LABELS[r[2] % 10], r[4] * self.unit, int(r[3]), solutions) for r in labelled
        ]
        return points, rows[-1]

    def longest_period(self) -> float:
        return self.model.get("longest_period", 1e4)

    def cycles(self, start: Point, depth: int) -> list[Point]:
        """The points of a branch of cycles, and of those that double it."""
        mesh = {"NTST": 100 * 2**depth, "NCOL": 5, "THL": {11: 0}, "NMX": 1500}
        switch = -1 if depth else 1
        points, last = self.run(start, IPS=2, ICP=[1, 11], DS=1e-3, ISW=switch, **mesh)
        if last[-1] > 0.999 * self.longest_period():
            # As a loop closes, the parameter stands still, and AUTO takes its rounding for folds.
            end = Point("HOM", last[4] * self.unit)
            points = [point for point in points if not is_near(point, end, 1e-5)] + [end]
        doublings = [point for point in points if point.label == "PD" and depth < DOUBLINGS]
        return points + [point for one in doublings for point in self.cycles(one, depth + 1)]

    def points(self) -> list[Point]:
        found = []
        for start in self.model["starts"]:
            *state, value = (x / unit for x, unit in zip(start, self.model["units"], strict=True))
            place = {"U": dict(enumerate(state, 1)), "PAR": {1: value}}
            for step in [1e-3, -1e-3]:
                found += self.run(None, IPS=1, ICP=[1], DS=step, NMX=9000, **place)[0]
        # AUTO calls the tip of a pitchfork a fold as well.
        forks = [point for point in found if point.label == "BP"]
        found = [p for p in found if p.label != "LP" or not any(is_near(p, f, 1e-6) for f in forks)]
        hopf_points = distinct([point for point in found if point.label == "H"])
        for point in [point for hopf in hopf_points for point in self.cycles(hopf, 0)]:
            # AUTO turns round at the Hopf point where a branch ends, and calls that a fold.
            if not any(is_near(point, hopf, 1e-5) for hopf in hopf_points):
                found.append(point)
        return distinct(found)


def is_near(a: Point, b: Point, share: float) -> bool:
    return abs(a.parameter / b.parameter - 1) < share


def distinct(points: list[Point]) -> list[Point]:
    kept = []
    for point in sorted(points, key=lambda point: point.parameter):
        if not any(point.label == known.label and is_near(point, known, 1e-6) for known in kept):
            kept.append(point)
    return kept


def record(model: dict[str, Any]) -> str:
    with tempfile.TemporaryDirectory() as folder:
        points = Auto(model, Path(folder)).points()
    pairs = [(point.label, float(f"{point.parameter:.10g}")) for point in points]
    print(model["name"], pairs, flush=True)
    return f" {json.dumps(model['name'])}: {json.dumps(pairs)}"


if __name__ == "__main__":
    models = json.loads((FOLDER / "models.json").read_text())
    (FOLDER / "points.json").write_text("{\n" + ",\n".join(map(record, models)) + "\n}\n")
