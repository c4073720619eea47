"""Run the benchmarks named, or all. Each module that has a `measure()` is one."""

import compileall
import importlib
import pkgutil
import platform
import sys

import benchmarks
from benchmarks.common import ROOT


def main(names: list[str]) -> int:
    known = [module.name for module in pkgutil.iter_modules(benchmarks.__path__) if module.name != "__main__"]
    if unknown := set(names) - set(known):
        sys.exit(f"unknown benchmark {', '.join(unknown)}; choose from {', '.join(known)}")
    print(f"Python {platform.python_version()} on {platform.machine()}")
    # An installed package is compiled already, whatever PYTHONDONTWRITEBYTECODE says.
    for package in ("helmtree", "behaviours", "drivers", "planning"):
        compileall.compile_dir(ROOT / package, quiet=1)
    missed = 0
    for name in names or known:
        module = importlib.import_module(f"benchmarks.{name}")
        if hasattr(module, "measure"):
            print(f"\n## {name}\n\n| figure | measured | target | |\n|---|---|---|---|")
            for figure in module.measure():
                missed += figure.met is False
                verdict = {True: "met", False: "MISSED", None: ""}[figure.met]
                print(f"| {figure.what} | {figure.measured} | {figure.target} | {verdict} |", flush=True)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
