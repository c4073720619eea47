import importlib
import pkgutil

from behaviours import nodes
from behaviours.catalogue import NodeCatalogue, classes_in
from behaviours.node import Node


def test_reading_the_modules_finds_what_importing_them_does():
    modules = [importlib.import_module(m.name) for m in pkgutil.iter_modules(nodes.__path__, "behaviours.nodes.")]
    imported = {node for module in modules for node in classes_in(module, Node)}
    kinds = NodeCatalogue().kinds
    assert {node for variants in kinds.values() for node in variants} == imported
    assert all(kinds.values())
