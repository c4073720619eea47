"""The clock and the drivers for a run that is being resumed."""

from __future__ import annotations

import contextlib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from helmtree.field.archive import Edition
from helmtree.field.trial import Standing, stage_at
from helmtree.language.mission import Mission
from helmtree.runtime.real_stage import RealStage
from helmtree.runtime.stage import Stage
from planning.problems import InputError, Location, Source, quoted, suggestion


def stage_for(
    edition: Edition,
    checkpoint: dict[str, Any],
    links: Mapping[str, str],
    speedup: float | None,
    at_start: Collection[str] = (),
) -> Stage:
    """As the run had it, with its clock going on from the crash. Vehicles `at_start` have been put back there."""
    mission, facts, now = edition.version.mission, checkpoint["stage"], max(checkpoint["t"], 1e-3)
    for name in at_start:
        if name not in mission.vehicles:
            message = f"there is no vehicle {quoted(name)}{suggestion(name, mission.vehicles)}"
            raise InputError(message, Location(Source("--at-start")))
    if checkpoint["mode"] == "run":
        links = {**_links_of(mission, checkpoint), **links}
        there = {*at_start, *checkpoint.get("unmoved", ())}
        stage = RealStage(mission, links, speedup or facts["speedup"], now, at_start=there)
        for name, saved in checkpoint.get("drivers", {}).items():
            if name not in at_start:
                stage.vehicles[name].restore(saved)
        return stage
    vehicles = {name: Standing(*standing) for name, standing in checkpoint["vehicles"].items()}
    values = checkpoint["executive"]["values"]
    return stage_at(mission, now, vehicles, values, seed=facts["seed"], speed=speedup or facts["speed"])


def _links_of(mission: Mission, checkpoint: dict[str, Any]) -> dict[str, str]:
    """Those that the run was given, and any that name a file in the folder where it was started."""
    links: dict[str, str] = dict(checkpoint["stage"]["links"])
    with contextlib.suppress(KeyError, OSError):
        home = Path(checkpoint["working_folder"])
        names = {"..", *(path.name for path in home.iterdir())}
        written = {name: entry.setup.link for name, entry in mission.vehicles.items()}
        written |= {name: entry.setup.link for name, entry in mission.sensors.items()}
        for device in written:
            link = links.get(device) or written[device] or ""
            if names.intersection(Path(link.partition(":")[0]).parts[:1]):
                links[device] = str(home / link)
    return links
