"""Records where jitcdde ends some runs, in runs.json. It needs `pip install jitcdde sympy`."""

import json
from pathlib import Path
from typing import Any

import sympy
from jitcdde import jitcdde, t, y

CASES: list[dict[str, Any]] = [
    {"rates": {"x": "0.2*x(t - 17)/(1 + x(t - 17)^10) - 0.1*x"}, "start": [1.2], "end": 300},
    {
        "rates": {
            "x": "x*(1 - x(t - 0.3) - 0.8*z(t - 1.1))",
            "z": "-0.4*z + 1.3*x(t - 0.7)*z(t - 0.7)",
        },
        "start": [0.4, 0.3],
        "end": 40,
    },
    {
        "rates": {"x": "8*x(t - 15)*exp(-x(t - 15)) - 0.2*x + 0.1*sin(t)"},
        "start": [0.5],
        "end": 100,
    },
]


def last_state(rates: dict[str, str], start: list[float], end: float) -> list[float]:
    equations, delays = [], set()
    for text in rates.values():
        for name in rates:
            text = text.replace(f"{name}(t", f"past_{name}(t")
        rate = sympy.sympify(text)
        for k, name in enumerate(rates):
            past = sympy.Function(f"past_{name}")
            delays |= {float(sympy.Symbol("t") - call.args[0]) for call in rate.atoms(past)}
            for call in rate.atoms(past):
                rate = rate.subs(call, y(k, call.args[0].subs("t", t)))
            rate = rate.subs(name, y(k))
        equations.append(rate.subs("t", t))
    solver = jitcdde(equations, delays=list(delays), verbose=False)
    solver.constant_past(start)
    solver.set_integration_parameters(
        rtol=1e-12, atol=1e-14, first_step=1e-3, max_step=0.02, min_step=1e-14
    )
    solver.adjust_diff(shift_ratio=1e-9)
    return [float(value) for value in solver.integrate(end)]


def main() -> None:
    runs = []
    for case in CASES:
        text = ", ".join(f"{name}' = {rate}" for name, rate in case["rates"].items())
        last = last_state(**case)
        runs.append({"text": text, "start": case["start"], "end": case["end"], "last": last})
    Path(__file__).with_name("runs.json").write_text(json.dumps(runs, indent=1) + "\n")


if __name__ == "__main__":
    main()
