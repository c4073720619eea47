"""The plan route command."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from helmtree.cli.app import JsonOption, plan, print_json, warn, write_file
from planning.problems import InputError, Location, Source

Text = str | None


@plan.command()
def route(
    start: Annotated[str, typer.Option("--from", metavar="POSITION", help='Such as "43.7348 N, 7.4277 E", or x,y')],
    goal: Annotated[str, typer.Option("--to", metavar="POSITION", help="Where to")],
    chart: Annotated[Text, typer.Argument(metavar="[CHART]", help="GeoJSON, OSM, KML, KMZ or ROS map")] = None,
    chart_flag: Annotated[Text, typer.Option("--chart", hidden=True)] = None,
    via: Annotated[list[str] | None, typer.Option(metavar="POSITION", help="Pass through here first")] = None,
    model: Annotated[Text, typer.Option(help="twin-boat, or diff-robot on a ROS map, if left out")] = None,
    heading: Annotated[Text, typer.Option(metavar="ANGLE", help="Compass heading at the start")] = None,
    clearance: Annotated[Text, typer.Option(metavar="LENGTH", help="Room between hull and obstacles")] = None,
    turn_radius: Annotated[Text, typer.Option(metavar="LENGTH", help="Tightest turn")] = None,
    length: Annotated[Text, typer.Option(metavar="LENGTH", help="Of the hull")] = None,
    beam: Annotated[Text, typer.Option(metavar="LENGTH", help="Of the hull")] = None,
    radius: Annotated[Text, typer.Option(metavar="LENGTH", help="Of a round robot")] = None,
    draught: Annotated[Text, typer.Option(metavar="LENGTH", help="Depth of water needed")] = None,
    tide: Annotated[Text, typer.Option(metavar="LENGTH", help="Height of the water above chart datum")] = None,
    fence: Annotated[Text, typer.Option(metavar="FILE", help="Stay inside this area")] = None,
    out: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A picture (.svg), or the route (.plan, .waypoints, .gpx, .csv, .geojson)"),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Plan a route across a chart."""
    from helmtree.language import flags
    from helmtree.runtime.outline import map_outline
    from helmtree.views.routes import RouteRequest, route_picture, route_writers
    from planning.geometry import Pose
    from planning.routing import RouteRules, plan_route
    from planning.units import show_length

    via = via or []
    world = flags.world_of({"chart": chart or chart_flag, "tide": tide, "fence": fence}, [start, *via, goal])
    warn(world.problems)
    sizes = {"length": length, "beam": beam, "radius": radius, "draught": draught}
    profile = flags.profile_of(
        model or ("diff-robot" if world.chart.raster else "twin-boat"),
        sizes | {"clearance": clearance, "turn_radius": turn_radius},
    )
    ends = {"from": flags.position_text(start, world), "to": flags.position_text(goal, world)}
    stops = [flags.position_text(text, world) for text in via]
    request = flags.declared(RouteRequest, ends | {"via": stops, "heading": heading}, world)
    out, writers = out or ([] if as_json else [Path("route.svg")]), route_writers()
    for file in out:
        if file.suffix.lower() not in (".svg", *writers):
            raise InputError(f"the name must end in {', '.join(['.svg', *writers])}", Location(Source(str(file))))

    space, goals = world.space_for(profile), [*request.via, request.to]
    origin = request.start if request.heading is None else Pose(*request.start, request.heading)
    found = plan_route(space, origin, goals, RouteRules.of(profile))
    least = found.least_clearance if found.least_clearance < 1e6 else None
    caption = f"{profile.model}: {show_length(found.path.length)}"
    caption += "" if least is None else f", least clearance {show_length(least)}"
    writers[".svg"] = lambda path, _: route_picture(map_outline(world, [space]), path, goals, profile, caption)
    texts = [writers[file.suffix.lower()](found.path, world.frame) for file in out]
    for file, text in zip(out, texts, strict=True):
        write_file(file, text, world.files)
    if as_json:
        print_json({"path": found.path.rows(world.frame), "length_m": found.path.length, "least_clearance_m": least})
    else:
        print(f"{caption}. Wrote {', '.join(map(str, out))}")
