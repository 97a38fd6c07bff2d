"""The normal distribution."""

from __future__ import annotations

from flint import fmpq

from qe.stochastic.distributions.base import Distribution
from qe.stochastic.distributions.finite import discrete
from qe_encodings.errors import InputError
from qe_encodings.intervals import EVERYWHERE, Interval
from qe_encodings.rationals import ONE, ZERO, to_float
from qe_encodings.records import record


@record
class Normal(Distribution):
    mean: fmpq
    std: fmpq

    @property
    def support(self) -> Interval:
        return EVERYWHERE

    def moment(self, order: int) -> fmpq:
        earlier, current = ZERO, ONE
        for k in range(order):
            earlier, current = current, self.mean * current + k * self.std**2 * earlier
        return current

    def quantile(self, level: float) -> float:
        from statistics import NormalDist

        return to_float(self.mean) + to_float(self.std) * NormalDist().inv_cdf(level)


def normal(mean: fmpq, std: fmpq) -> Distribution:
    if std < 0:
        raise InputError(f"the standard deviation {std} is negative")
    return Normal(mean, std) if std else discrete([(mean, ONE)])
