"""Every node, a module for each family. All classes here that have a `kind` are found by themselves."""
