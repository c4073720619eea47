"""The rehearse command."""

from __future__ import annotations

import json
import time
from pathlib import Path
from typing import Annotated

import typer

from helmtree.cli.app import JsonOption, MissionArgument, PluginOption, SetOption, app, load, print_json, write_file


@app.command()
def rehearse(
    mission: MissionArgument,
    runs: Annotated[int | None, typer.Option(metavar="N", min=1, max=100_000, help="How many runs")] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Choose other weather and moments")] = 0,
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=60, help="Processes; one a core if left out")
    ] = None,
    cluster: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Send the runs to a dask scheduler")] = None,
    settings: SetOption = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For the page; a new folder in runs/ if left out")
    ] = None,
    plugin: PluginOption = None,
    as_json: JsonOption = False,
) -> None:
    """Dry-run a mission many times, with each fault in each phase and in varied weather."""
    from rich.console import Console

    from helmtree.rehearsal.rehearsal import rehearse as run_rehearsal
    from helmtree.views.rehearsal_views import progress_bar, rehearsal_lines, rehearsal_page

    loaded = load(mission, settings, plugin)
    out = out or Path("runs", f"rehearsal-{time.strftime('%Y%m%d-%H%M%S')}")
    # A folder that cannot be written is better found now than minutes from now.
    write_file(out / ".trial", "")
    (out / ".trial").unlink()
    with progress_bar(Console(stderr=True)) as progress:
        rehearsal = run_rehearsal(loaded, runs=runs, seed=seed, workers=workers, cluster=cluster, progress=progress)
    found, page = rehearsal.as_json(), out / "rehearsal.html"
    write_file(out / "rehearsal.json", json.dumps(found, indent=2) + "\n")
    write_file(page, rehearsal_page(rehearsal))
    console = Console(stderr=as_json, highlight=False, markup=False, soft_wrap=True)
    for line in (*rehearsal_lines(rehearsal), f"Page: {page}"):
        console.print(line)
    if as_json:
        print_json(found | {"page": str(page)})
    raise typer.Exit(1 if found["unsafe"] else 0)
