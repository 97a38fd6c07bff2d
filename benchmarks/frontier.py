"""The frontier: how far exact elimination and each relaxation get as a problem grows in one direction.

Each method climbs a family until its first miss. Exits with 1 if an answer is not the known one.
"""

from __future__ import annotations

import sys
import tempfile
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

from findings_page import COLOUR_OF, parse_flags, publish_picture, publish_table
from frontier_families import FAMILIES, Family
from harness import QE, Journal, machine, measure
from matplotlib.figure import Figure

from qe.experiments.plots import MARKERS, mark_seconds
from qe_encodings import Problem, write_script

LINES = {
    "exact": ("exact", True),
    "exact, false twin": ("exact", False),
    "farkas": ("farkas", True),
    "handelman": ("handelman", True),
    "putinar": ("putinar", True),
}
Climb = list[dict[str, Any]]


def attempt(family: Family, size: int, method: str, true: bool, seconds: float) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "problem.smt2")
        path.write_text(write_script(Problem.of(family.make(size, true))))
        run = measure(
            [QE, "solve", path, "--method", method, "--timeout", str(seconds), "--json"], seconds + 2
        )
    answer = run.json()
    if run.code == 2 or "crashed with" in answer.get("reason", ""):
        sys.exit(f"{family.name}, size {size}, {method}: {answer.get('reason', 'bad input')}")
    return {
        "size": size,
        "solved": answer["status"] == ("sat" if true else "unsat"),
        "wrong": answer["status"] == ("unsat" if true else "sat"),
        "late": run.timed_out or "timeout" in answer.get("reason", ""),
        "reason": answer.get("reason"),
        "cpu": run.cpu,
    }


def climb(family: Family, line: str, flags: Namespace, journal: Journal) -> Climb:
    runs = []
    for size in getattr(family, flags.size):
        run = partial(attempt, family, size, *LINES[line], flags.timeout)
        runs.append(journal.row(f"{family.name}/{size}/{line}/{flags.timeout}", run))
        if not runs[-1]["solved"]:
            break
    return runs


def summary(runs: Climb) -> str:
    last = runs[-1]
    if last["wrong"]:
        return f"WRONG at {last['size']}"
    if last["solved"]:
        return f"{last['size']}+"
    return f"{runs[-2]['size'] if runs[1:] else 'none'}{'' if last['late'] else ' *'}"


def picture(climbs: dict[Family, dict[str, Climb]], flags: Namespace) -> Figure:
    figure = Figure(figsize=(11.5, 5.6), layout="constrained")
    *panels, spare = figure.subplots(2, (len(climbs) + 2) // 2, sharey=True).flat
    for axes, (family, lines) in zip(panels, climbs.items(), strict=False):
        for marker, (line, runs) in zip(MARKERS, lines.items(), strict=True):
            method, true = LINES[line]
            solved = [run for run in runs if run["solved"]]
            style = {"color": COLOUR_OF[method], "linestyle": "-" if true else "--", "markersize": 5}
            axes.plot(
                [r["size"] for r in solved], [r["cpu"] for r in solved], marker=marker, label=line, **style
            )
        sizes = getattr(family, flags.size)
        axes.set(title=family.name, xlabel=family.grows, xscale="log", yscale="log")
        axes.set_xlim(sizes[0] / 1.2, sizes[-1] * 1.2)
        axes.set_xticks(sizes[:: 1 + len(sizes) // 7], map(str, sizes[:: 1 + len(sizes) // 7]))
        axes.set_xticks([], minor=True)
        axes.set_ylabel("CPU time (s)" if axes.get_subplotspec().is_first_col() else "")
        mark_seconds(axes.yaxis, 20 * flags.timeout)
        axes.grid(alpha=0.25)
    spare.axis("off")
    spare.legend(*panels[0].get_legend_handles_labels(), loc="center", frameon=False)
    return figure


def main() -> int:
    flags = parse_flags(__doc__, 3, 60)
    journal = Journal("frontier", fresh=not flags.resume)
    climbs = {family: {line: climb(family, line, flags, journal) for line in LINES} for family in FAMILIES}
    publish_table(
        flags,
        "frontier",
        ["family", "grows in", *LINES],
        [[family.name, family.grows, *map(summary, lines.values())] for family, lines in climbs.items()],
        f"The {flags.size} size, with {flags.timeout:g} s for each run. {machine()}.",
    )
    publish_picture(flags, "frontier", picture(climbs, flags))
    return any(runs[-1]["wrong"] for lines in climbs.values() for runs in lines.values())


if __name__ == "__main__":
    sys.exit(main())
