"""Frozen dataclasses that cost nothing to define.

`dataclasses` compiles six methods for each class, which came to a quarter of a small run. These share
theirs. To `dataclasses.fields`, `asdict` and `inspect.signature` a record is a dataclass all the same.
"""

from __future__ import annotations

from functools import cache
from operator import attrgetter
from typing import Any, NoReturn, TypeVar, dataclass_transform

T = TypeVar("T")


@dataclass_transform(frozen_default=True)
def record(kind: type[T]) -> type[T]:
    """Like `dataclass(frozen=True)`. A `{}` default is copied, and an inherited `__repr__` is kept."""
    own = {name: hint for name, hint in kind.__annotations__.items() if not str(hint).startswith("ClassVar")}
    hints = getattr(kind, "_hints", {}) | own
    members: dict[str, object] = {
        "_hints": hints,
        "_key": attrgetter("__class__", *hints),
        "_finish": getattr(kind, "__post_init__", None),
        "__match_args__": tuple(hints),
        "__init__": _initialise,
        "__eq__": _equals,
        "__hash__": _hash,
        "__setattr__": _refuse,
        "__delattr__": _refuse,
        "__dataclass_fields__": _FromDataclass("__dataclass_fields__"),
        "__dataclass_params__": _FromDataclass("__dataclass_params__"),
        "__signature__": _FromDataclass("__signature__"),
    }
    if kind.__repr__ is object.__repr__:
        members["__repr__"] = _describe
    for name, member in members.items():
        if name not in vars(kind):
            setattr(kind, name, member)
    return kind


def replace(original: T, /, **changes: object) -> T:
    """A copy of a record with some fields changed."""
    names: tuple[str, ...] = original.__match_args__  # type: ignore[attr-defined]
    values = vars(original)
    return type(original)(*[changes.pop(name, values[name]) for name in names], **changes)


def _initialise(self: Any, /, *given: object, **named: object) -> None:
    names, values = self.__match_args__, self.__dict__
    values.update(zip(names, given, strict=False))
    for name in names[len(given) :]:
        if name in named:
            values[name] = named.pop(name)
        elif hasattr(type(self), name):
            default = getattr(type(self), name)
            values[name] = dict(default) if type(default) is dict else default
        else:
            raise TypeError(f"{type(self).__name__} needs a value for '{name}'")
    if named or len(given) > len(names):
        raise TypeError(f"{type(self).__name__} takes one value for each of ({', '.join(names)})")
    if self._finish:
        self._finish()


def _equals(self: Any, other: Any) -> object:
    return self._key(self) == self._key(other) if type(other) is type(self) else NotImplemented


def _hash(self: Any) -> int:
    return hash(self._key(self))


def _refuse(self: object, name: str, *value: object) -> NoReturn:
    raise AttributeError(f"cannot change '{name}': a {type(self).__name__} is frozen")


def _describe(self: Any) -> str:
    return f"{type(self).__name__}({', '.join(f'{n}={getattr(self, n)!r}' for n in self.__match_args__)})"


class _FromDataclass:
    """An attribute of the equivalent dataclass, which is made when something first looks."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, kind: type) -> object:
        return getattr(_as_dataclass(kind), self._name)


@cache
def _as_dataclass(kind: Any) -> type:
    from dataclasses import MISSING, field, make_dataclass
    from inspect import signature

    def described(name: str) -> Any:
        default = getattr(kind, name, MISSING)
        return field(default_factory=default.copy) if isinstance(default, dict) else field(default=default)

    made = make_dataclass(
        kind.__name__, [(n, hint, described(n)) for n, hint in kind._hints.items()], frozen=True
    )
    made.__signature__ = signature(made)  # type: ignore[attr-defined]
    return made
