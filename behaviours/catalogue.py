"""Nodes by name."""

from __future__ import annotations

import importlib
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import ModuleType

from behaviours import nodes
from behaviours.node import Node

_KIND = re.compile(r'^    kind = "(\w+)"', re.MULTILINE)


def classes_in(module: ModuleType, base: type) -> Iterator[type]:
    """The subclasses of `base` that a module defines itself and gives a `kind`."""
    for value in list(vars(module).values()):
        own = isinstance(value, type) and issubclass(value, base) and value.__module__ == module.__name__
        if own and vars(value).get("kind"):
            yield value


class _Kinds(Mapping[str, list[type[Node]]]):
    """Importing every family would double the time of a check, so their kinds are read from their text."""

    def __init__(self) -> None:
        self.modules: dict[str, list[str]] = {}
        self.classes: dict[str, list[type[Node]]] = {}
        for path in sorted(Path(nodes.__path__[0]).glob("*.py")):
            for kind in dict.fromkeys(_KIND.findall(path.read_text(encoding="utf-8"))):
                self.modules.setdefault(kind, []).append(f"{nodes.__name__}.{path.stem}")

    def __getitem__(self, kind: str) -> list[type[Node]]:
        if kind not in self.classes:
            modules = map(importlib.import_module, self.modules[kind])
            self.classes[kind] = [n for module in modules for n in classes_in(module, Node) if vars(n)["kind"] == kind]
        return self.classes[kind]

    def __contains__(self, kind: object) -> bool:
        return kind in self.modules

    def __iter__(self) -> Iterator[str]:
        return iter(self.modules)

    def __len__(self) -> int:
        return len(self.modules)


class NodeCatalogue:
    def __init__(self) -> None:
        self.kinds = _Kinds()

    def add(self, node: type[Node]) -> None:
        """Raises ValueError if its name is taken."""
        self.kinds.modules.setdefault(node.kind, [])
        others = self.kinds[node.kind]
        for other in others:
            if not (node.variant and other.variant) or set(node.variant[1]) & set(other.variant[1]):
                raise ValueError(f"there is already a node called '{node.kind}'")
        others.append(node)
