"""How closely the simulated beach robot's tool keeps to the plan, with the laser's noise."""

import csv
import json
import tempfile
from pathlib import Path

import numpy as np
import shapely

import helmtree
from benchmarks.common import ROOT, Figure
from planning.curves.lines import length_of, points_at, split_at
from planning.drawing.plan import tool_line

MISSION = ROOT / "missions" / "beach-drawing"


def _marks(rows):
    """The stretches of x, y, tool rows with the tool down."""
    parts = split_at(rows, (np.flatnonzero(np.diff(rows[:, 2] > 0)) + 1).tolist())
    return [part[:, :2] for part in parts if part[0, 2]]


def errors(folder, offset=0.0):
    """The shares of the tool's true track within 3 cm of the plan and of the plan within 3 cm of it, and the worst."""
    plans = [json.loads(file.read_text())["path"] for file in sorted((folder / "plans").iterdir())]
    planned = [tool_line(mark, offset) for rows in plans if rows for mark in _marks(np.array(rows))]
    with (folder / "tracks.csv").open() as file:
        track = np.array([[float(row[key]) for key in ("x", "y", "tool", "heading")] for row in csv.DictReader(file)])
    track[:, :2] -= offset * np.column_stack([np.sin(np.radians(track[:, 3])), np.cos(np.radians(track[:, 3]))])
    drawn = _marks(track)

    def distances(lines, to):
        segments = np.vstack([np.stack([line[:-1], line[1:]], axis=1) for line in to])
        along = [shapely.points(points_at(line, np.arange(0, length_of(line), 0.01))) for line in lines]
        index = shapely.STRtree(shapely.linestrings(segments))
        return index.query_nearest(np.concatenate(along), return_distance=True, all_matches=False)[1]

    off, missed = distances(drawn, planned), distances(planned, drawn)
    return np.mean(off <= 0.03), np.mean(missed <= 0.03), max(off.max(), missed.max())


def measure():
    cases = {
        "spiral": ({}, (), 0.0),
        "back-and-forth": ({"fill: spiral": "fill: back-and-forth"}, (), 0.0),
        "turning radius 0.4 m": ({"fill: $fill": "fill: none\n        turn_radius: 0.4 m"}, (), 0.0),
        "tool 0.3 m behind the axle": ({"    position:": "    tool_offset: 0.3 m\n    position:"}, (), 0.3),
        "link and position lost": ({}, ("link_loss@100s+5s", "position_loss@200s+5s", "link_loss@300s+1s"), 0.0),
    }
    with tempfile.TemporaryDirectory() as scratch:
        for seed, (name, (changes, faults, offset)) in enumerate(cases.items()):
            text = (MISSION / "mission.yaml").read_text().replace("picture: sloop.svg", f"picture: {MISSION}/sloop.svg")
            for old, new in changes.items():
                text = text.replace(old, new)
            mission, out = Path(scratch, f"{seed}.yaml"), Path(scratch, str(seed))
            mission.write_text(text)
            summary = helmtree.dry_run(mission, seed=seed, faults=faults, out=out)
            kept, covered, worst = errors(out, offset)
            measured = f"{kept:.1%} of the track, {covered:.1%} of the plan; worst {100 * worst:.1f} cm"
            met = summary.outcome == "success" and min(kept, covered) >= 0.95
            yield Figure(f"beach-drawing, {name}: within 3 cm", f"{measured}; {summary.outcome}", "95 %", bool(met))
