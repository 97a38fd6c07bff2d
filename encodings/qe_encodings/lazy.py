"""Names that are imported on first use, since start-up is much of a small run."""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from types import ModuleType


def lazy_exports(package: str, homes: Mapping[str, str]) -> Callable[[str], object]:
    """A module-level `__getattr__` for a package, given the space-separated names of each submodule."""
    modules = {name: module for module, names in homes.items() for name in names.split()}

    def load(name: str) -> object:
        if name not in modules:
            raise AttributeError(f"module '{package}' has no attribute '{name}'")
        value = getattr(import_module(f"{package}.{modules[name]}"), name)
        setattr(sys.modules[package], name, value)
        return value

    return load


def import_alone(name: str) -> ModuleType:
    """A compiled module, without the package around it. That may still be imported in the usual way."""
    package = find_spec(name.rpartition(".")[0]) if name not in sys.modules else None
    spec = package and PathFinder.find_spec(name, package.submodule_search_locations)
    if not spec or not spec.loader:
        return import_module(name)
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return sys.modules.setdefault(name, module)


def defer_flint() -> None:
    """Load FLINT's integers and rationals, and its thirty other types only when one is asked for.

    It changes how a package that is not ours is imported, so only the command does it, never the library.
    """
    spec = None if "flint" in sys.modules else find_spec("flint")
    if spec is None or (loader := spec.loader) is None:
        return
    package = sys.modules["flint"] = module_from_spec(spec)

    def complete(name: str) -> object:
        del package.__getattr__
        loader.exec_module(package)
        return getattr(package, name)

    # Its modules import each other, and this is the one that the package itself starts from.
    import_module("flint.pyflint")
    for name in ("fmpz", "fmpq"):
        setattr(package, name, getattr(import_module(f"flint.types.{name}"), name))
    vars(package)["__getattr__"] = complete
