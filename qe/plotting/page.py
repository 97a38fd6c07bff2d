"""The panels of a result's picture, laid out on one page."""

from __future__ import annotations

import textwrap

from matplotlib.figure import Figure

from qe.plotting.automata import draw_automaton
from qe.plotting.certificates import draw_certificate
from qe.plotting.runs import draw_runs
from qe.plotting.scene import Scene


def page(scene: Scene) -> Figure:
    proof = scene.proof if len(scene.model.state) <= 2 else None
    figure = Figure(figsize=(11, 7.4 if proof else 4.4), layout="constrained")
    figure.suptitle(textwrap.shorten(scene.title, 120, placeholder=" ..."), parse_math=False)
    rows = figure.subfigures(2 if proof else 1, squeeze=False, height_ratios=(4, 3) if proof else None)[:, 0]
    left, right = rows[0].subplots(1, 2, width_ratios=(5, 6))
    draw_automaton(left, scene.automaton)
    draw_runs(right, scene)
    if proof:
        draw_certificate(rows[1], scene, proof)
    return figure
