"""Exports that are imported on first use, so that `--help` need not wait for pandas."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def exports(package: str, modules: dict[str, list[str]]) -> Callable[[str], Any]:
    """Make a package's `__getattr__` from the names that each module provides."""

    def find(name: str) -> Any:
        for module, names in modules.items():
            if name in names:
                return getattr(import_module(module), name)
        raise AttributeError(f"module '{package}' has no attribute '{name}'")

    return find
