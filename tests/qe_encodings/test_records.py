import dataclasses
import inspect
import pickle
from collections.abc import Mapping
from functools import cached_property

import pytest

from qe_encodings.records import record, replace


@record
class Span:
    low: int
    high: int = 10

    def __post_init__(self):
        if self.low > self.high:
            raise ValueError("empty")

    @cached_property
    def width(self):
        return self.high - self.low


@record
class Labelled(Span):
    labels: Mapping[str, int] = {}


def test_records_are_equal_when_their_class_and_fields_are():
    assert Span(1) == Span(high=10, low=1) != Span(2)
    assert len({Span(1), Span(1, 10), Span(2)}) == 2
    assert Span(1) != Labelled(1)
    assert Span(1) != (1, 10)


def test_a_record_is_frozen_but_may_cache():
    span = Span(1)
    with pytest.raises(AttributeError, match="frozen"):
        span.low = 2
    assert (span.width, replace(span, low=4).width, span) == (9, 6, Span(1))


@pytest.mark.parametrize(
    "make", [Span, lambda: Span(1, 2, 3), lambda: Span(1, low=1), lambda: replace(Span(1), middle=2)]
)
def test_wrong_arguments_are_refused(make):
    with pytest.raises(TypeError):
        make()


def test_a_changed_copy_is_validated_again():
    with pytest.raises(ValueError, match="empty"):
        replace(Labelled(1), low=11)


def test_a_default_mapping_is_not_shared():
    assert Labelled(1).labels is not Labelled(1).labels


def test_the_standard_library_takes_a_record_for_a_dataclass():
    item = Labelled(1, labels={"a": 2})
    assert dataclasses.asdict(item) == {"low": 1, "high": 10, "labels": {"a": 2}}
    assert dataclasses.replace(item, high=3) == Labelled(1, 3, {"a": 2})
    assert list(inspect.signature(Labelled).parameters) == ["low", "high", "labels"]
    assert repr(item) == "Labelled(low=1, high=10, labels={'a': 2})"


def test_a_record_survives_pickling():
    from qe import SolveResult

    result = SolveResult("sat", model={"a": True})
    assert pickle.loads(pickle.dumps(result)) == result
