"""The detect objects command."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from helmtree.cli.app import JsonOption, detect, print_json, warn

Text = str | None


@detect.command()
def objects(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="PCD or PLY clouds in one frame, or a folder of them")
    ],
    voxel: Annotated[Text, typer.Option(metavar="LENGTH", help="5 mm if left out; 0 keeps every point")] = None,
    planes: Annotated[
        Text,
        typer.Option(metavar="N", help="How many to remove; the floor and large planes parallel to it if left out"),
    ] = None,
    thickness: Annotated[
        Text,
        typer.Option(metavar="LENGTH", help="A point this near is on a plane; 1 to 2 cm, by the cloud, if left out"),
    ] = None,
    gap: Annotated[Text, typer.Option(metavar="LENGTH", help="Objects are further apart; 2 cm if left out")] = None,
    min_points: Annotated[Text, typer.Option(metavar="N", help="Fewest voxels in an object; 100 if left out")] = None,
    crop: Annotated[Text, typer.Option(metavar="X0,Y0,Z0,X1,Y1,Z1", help="Keep only this box")] = None,
    out: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A picture (.png, .svg) or .json; objects.png if left out")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Find the objects in a point cloud."""
    from helmtree.language import flags
    from helmtree.views import objects as view
    from planning.problems import Problem
    from planning.vision.pictures import write_bytes

    given = {"voxel": voxel, "planes": planes, "thickness": thickness, "gap": gap, "min_points": min_points}
    request = flags.declared(view.ObjectsRequest, given | {"crop": crop})
    out, warnings = out or ([] if as_json else [Path("objects.png")]), list[Problem]()
    view.check_outputs(out)
    finding = view.find_objects(files, request, warnings)
    warn(warnings)
    for file in out:
        write_bytes(file, view.finding_bytes(finding, file.suffix), files)
    if as_json:
        print_json(finding.as_json())
    else:
        print("\n".join([*finding.table(), f"{finding.caption}. Wrote {', '.join(map(str, out))}"]))
