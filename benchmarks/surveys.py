"""Surveys of real fields and lakes: cover, containment, curvature and length."""

import time
from itertools import product

import numpy as np
import shapely

from benchmarks.common import DATA, Figure
from planning.charts import Chart
from planning.charts.wkt import read_any_area
from planning.coverage.survey import plan_survey
from planning.coverage.waters import SurveyRules
from planning.curves.lines import steps_of, swept
from planning.curves.smooth import curvatures
from planning.geometry import polygons_in
from planning.profiles import MODELS
from planning.space import Space

# Lanes across the narrow side of the area's box, and the turning radius in spacings.
LANES, TURNS = (20, 40), (0.0, 0.5, 1.0, 2.0)
# What `plan survey` keeps from islands where it can.
MARGIN = SurveyRules.margin_of(MODELS["twin-boat"])


def reach_of(area, spacing, radius):
    """Worked out apart from the planner: within half a spacing of the largest water that a turning circle fits."""
    centres = max(polygons_in(area.buffer(-radius) if radius else area), key=lambda part: part.area)
    return area.intersection(centres.buffer(radius + spacing / 2))


def measure():
    for path in sorted(path for path in (DATA / "fields").iterdir() if path.suffix != ".md"):
        area = read_any_area(path, [])[0]
        across = steps_of(shapely.get_coordinates(area.minimum_rotated_rectangle)).min()
        for lanes, turn in product(LANES, TURNS):
            spacing = across / lanes
            radius, began = turn * spacing, time.process_time()
            found = plan_survey(area, Space(Chart()), SurveyRules(spacing, MARGIN, radius, pivots=not radius))
            seconds, line = time.process_time() - began, np.array(found.path.points)
            reach = reach_of(area, spacing, radius)
            covered = reach.intersection(swept([line], spacing)).area / reach.area
            ratio, inside = found.path.length * spacing / area.area, area.covers(shapely.LineString(line))
            steerable = np.abs(curvatures(line)).max() * radius <= 1.01
            faults = ("" if inside else ", OUTSIDE") + ("" if steerable else ", TOO TIGHT")
            # A bent or cluttered area is far fewer lanes across than its box. A long strip gives its own width.
            water = (
                f"{found.share:.1%} of all; its water averages {2 * area.area / area.length / spacing:.1f} lanes wide"
            )
            yield Figure(
                f"{path.name}, {lanes} lanes, radius {turn:g} spacings",
                f"{covered:.2%} covered, {ratio:.2f} x area over spacing{faults}; {water}; {seconds:.1f} s of CPU",
                "99 %, 1.3 x, inside",
                bool(covered >= 0.99 and ratio <= 1.3 and not faults),
            )
