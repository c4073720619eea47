"""Nodes by name."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Iterator
from types import ModuleType

from behaviours import nodes
from behaviours.node import Node


def classes_in(module: ModuleType, base: type) -> Iterator[type]:
    """The subclasses of `base` that a module defines itself and gives a `kind`."""
    for value in list(vars(module).values()):
        own = isinstance(value, type) and issubclass(value, base) and value.__module__ == module.__name__
        if own and vars(value).get("kind"):
            yield value


class NodeCatalogue:
    def __init__(self) -> None:
        self.kinds: dict[str, list[type[Node]]] = {}
        for module in pkgutil.iter_modules(nodes.__path__, f"{nodes.__name__}."):
            for node in classes_in(importlib.import_module(module.name), Node):
                self.add(node)

    def add(self, node: type[Node]) -> None:
        """Raises ValueError if its name is taken."""
        others = self.kinds.setdefault(node.kind, [])
        for other in others:
            if not (node.variant and other.variant) or set(node.variant[1]) & set(other.variant[1]):
                raise ValueError(f"there is already a node called '{node.kind}'")
        others.append(node)
