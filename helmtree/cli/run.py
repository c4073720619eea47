"""The run command."""

from __future__ import annotations

from typing import Annotated

import typer

from helmtree.cli.app import (
    FolderOption,
    JsonOption,
    LinkOption,
    MissionArgument,
    PluginOption,
    SetOption,
    SpeedupOption,
    app,
    load,
    pairs,
)
from planning.problems import HelmtreeError


@app.command()
def run(
    mission: MissionArgument,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask before starting")] = False,
    link: LinkOption = None,
    settings: SetOption = None,
    speedup: SpeedupOption = 1.0,
    out: FolderOption = None,
    plugin: PluginOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run a mission on the real vehicles."""
    from helmtree.runtime.folder import new_folder
    from helmtree.runtime.real_stage import RealStage
    from helmtree.runtime.run import Run
    from helmtree.views.attending import attend
    from helmtree.views.launch import cleared_to_launch

    loaded = load(mission, settings, plugin)
    stage = RealStage(loaded, pairs("--link", link), speedup)
    if not cleared_to_launch(loaded, stage, yes=yes):
        raise HelmtreeError("not started")
    summary = attend(Run(loaded, stage, new_folder(loaded, out)), as_json=as_json, asks=True)
    raise typer.Exit(0 if summary.outcome == "success" else 1)
