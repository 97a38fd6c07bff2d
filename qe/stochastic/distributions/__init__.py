"""The distributions that noise may have."""

from __future__ import annotations

from collections.abc import Callable

from qe.stochastic.distributions import finite, normal, uniform
from qe.stochastic.distributions.base import Distribution

DISTRIBUTIONS: dict[str, tuple[str, Callable[..., Distribution]]] = {
    "bernoulli": ("(p)", finite.bernoulli),
    "discrete": ("({value: p, ...})", finite.discrete),
    "uniform": ("(a, b)", uniform.uniform),
    "normal": ("(mean, std)", normal.normal),
}
"""Each name in a model file, with its arguments and its constructor."""
