"""The run command."""

from __future__ import annotations

import contextlib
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
from helmtree.cli.field import ConsoleOption, HostOption, PortOption, WatchOption, web_console
from planning.problems import HelmtreeError


@app.command()
def run(
    mission: MissionArgument,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask before starting")] = False,
    watch: WatchOption = False,
    console: ConsoleOption = False,
    host: HostOption = None,
    port: PortOption = None,
    link: LinkOption = None,
    settings: SetOption = None,
    speedup: SpeedupOption = 1.0,
    out: FolderOption = None,
    plugin: PluginOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run a mission on the real vehicles."""
    from helmtree.api import open_stage
    from helmtree.field.archive import Edition
    from helmtree.field.attendance import Attendance
    from helmtree.field.version import Version
    from helmtree.runtime.folder import new_folder
    from helmtree.runtime.lock import claimed
    from helmtree.runtime.real_stage import RealStage
    from helmtree.runtime.run import Run
    from helmtree.views.attending import attend
    from helmtree.views.launch import cleared_to_launch

    loaded = load(mission, settings, plugin)
    version, web = Version.of(loaded), web_console(console, host, port)
    stage = RealStage(loaded, pairs("--link", link), speedup)
    if not cleared_to_launch(loaded, stage, yes=yes):
        raise HelmtreeError("not started")
    with contextlib.closing(stage), claimed(folder := new_folder(loaded, out)):
        real = Run(loaded, stage, folder)
        open_stage(real)
        summary = attend(real, Attendance(real, Edition(folder, 1, version), watch=watch, console=web), as_json=as_json)
    raise typer.Exit(0 if summary.outcome == "success" else 1)
