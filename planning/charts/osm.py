"""OpenStreetMap XML: coastlines, lakes and rivers, and what is built or moored in them."""

from __future__ import annotations

import re
from itertools import groupby

import shapely
from shapely.geometry.base import BaseGeometry

from planning.charts.chart import Feature, FeatureKind, Outline, Sheet, repaired
from planning.charts.coastline import close_coast
from planning.charts.geojson import checked_lon_lat
from planning.problems import InputError, Problem
from planning.reading.xml_tree import Element
from planning.units import LENGTH

_CREDIT = "© OpenStreetMap contributors"
_STRUCTURES: dict[tuple[str, str], FeatureKind] = {
    ("man_made", "pier"): "pier",
    ("man_made", "quay"): "pier",
    ("man_made", "breakwater"): "pier",
    ("man_made", "groyne"): "pier",
    ("man_made", "dolphin"): "obstacle",
    ("waterway", "dam"): "obstacle",
    ("waterway", "weir"): "obstacle",
    ("waterway", "lock_gate"): "obstacle",
    ("natural", "reef"): "hazard",
    ("natural", "shoal"): "hazard",
    ("place", "islet"): "land",
}
_SEAMARK_HAZARDS = re.compile("rock|wreck|obstruction|pile|mooring|pontoon|marine_farm|buoy_|beacon_")

Corner = tuple[float, float]


def read_osm(root: Element, problems: list[Problem]) -> Sheet:
    reader = _Reader(root, problems)
    for element in root.children:
        if element.attributes.get("action") != "delete" and element.children:
            reader.take(element)
    return reader.sheet()


def _lon_lat(element: Element, lon: str = "lon", lat: str = "lat") -> Corner:
    try:
        return checked_lon_lat(float(element.attributes[lon]), float(element.attributes[lat]), element.at)
    except (KeyError, ValueError):
        raise InputError(f"<{element.tag}> needs {lat} and {lon} in decimal degrees", element.at) from None


class _Reader:
    def __init__(self, root: Element, problems: list[Problem]) -> None:
        self.root = root
        self.problems = problems
        self.nodes = {e.attributes.get("id"): _lon_lat(e) for e in root.children if e.tag == "node"}
        self.ways = {e.attributes.get("id"): e for e in root.children if e.tag == "way"}
        self.coasts: list[shapely.LineString] = []
        self.waters: list[BaseGeometry] = []
        self.outlines: list[Outline] = []

    def take(self, element: Element) -> None:
        tags = {tag.attributes.get("k", ""): tag.attributes.get("v", "") for tag in element.find_all("tag")}
        if tags.get("natural") == "coastline" and element.tag == "way":
            self.coasts += [shapely.LineString(run) for run in self._runs(element) if len(set(run)) > 1]
            return
        kind = next((_STRUCTURES[tag] for tag in tags.items() if tag in _STRUCTURES), None)
        if kind is None and _SEAMARK_HAZARDS.match(tags.get("seamark:type", "")):
            kind = "hazard"
        if kind:
            for shape in self._shapes(element, as_area=tags.get("area") != "no"):
                feature = Feature(shape, kind, tags.get("name", ""))
                self.outlines.append(Outline(feature, element.at, self._width(element, tags)))
        elif tags.get("natural") == "water" or tags.get("waterway") in ("riverbank", "dock"):
            areas = [shape for shape in self._shapes(element, as_area=True) if shape.area]
            if not areas and element.tag != "node":
                self._warn(element, "this water's outline is incomplete, so it counts as land")
            self.waters += [repaired(area, element.at, self.problems) for area in areas] or [shapely.Polygon()]

    def sheet(self) -> Sheet:
        extent = self._extent()
        land: BaseGeometry = extent if self.waters else shapely.Polygon()
        if self.coasts:
            land, loose_ends = close_coast(self.coasts, extent)
            if loose_ends:
                self._warn(self.root, f"the coastline has {loose_ends} loose ends; what lies beyond counts as land")
        elif not self.waters:
            self._warn(self.root, "no coastline or natural=water here, so all of it counts as water")
        land = land.difference(shapely.union_all(self.waters)) if self.waters else land
        shore = [] if land.is_empty else [Outline(Feature(land, "land"), self.root.at)]
        return Sheet(shore + self.outlines, extent, _CREDIT)

    def _extent(self) -> BaseGeometry:
        boxes = [
            shapely.box(*_lon_lat(e, "minlon", "minlat"), *_lon_lat(e, "maxlon", "maxlat"))
            for e in self.root.children
            if e.tag == "bounds"
        ]
        extent = shapely.union_all(boxes) if boxes else shapely.MultiPoint(list(self.nodes.values())).envelope
        if not extent.area:
            raise InputError("this chart covers no area; export it with <bounds> and its nodes", self.root.at)
        return extent

    def _runs(self, way: Element) -> list[list[Corner]]:
        """The stretches of a way whose nodes are in the file."""
        corners = [
            _lon_lat(nd) if "lat" in nd.attributes else self.nodes.get(nd.attributes.get("ref"))
            for nd in way.find_all("nd")
        ]
        if missing := corners.count(None):
            self._warn(way, f"{missing} of this way's {len(corners)} nodes are missing from the file")
        return [[c for c in run if c] for absent, run in groupby(corners, lambda c: c is None) if not absent]

    def _shapes(self, element: Element, *, as_area: bool) -> list[BaseGeometry]:
        if element.tag == "node":
            return [shapely.Point(_lon_lat(element))]
        if element.tag == "relation":
            ways = [
                self.ways.get(member.attributes.get("ref"))
                for member in element.find_all("member")
                if member.attributes.get("type") == "way"
            ]
            lines = [shapely.LineString(run) for way in ways if way for run in self._runs(way) if len(run) > 1]
            area = shapely.build_area(shapely.union_all(lines))
            return [area] if area.area else list(lines)
        return [_shape(run, as_area) for run in self._runs(element)]

    def _width(self, element: Element, tags: dict[str, str]) -> float | None:
        try:
            return LENGTH.parse(tags["width"].replace(",", ".")) if "width" in tags else None
        except ValueError as error:
            self._warn(element, f"width left out: {error}")
            return None

    def _warn(self, element: Element, message: str) -> None:
        self.problems.append(Problem(element.at, message, warning=True))


def _shape(run: list[Corner], as_area: bool) -> BaseGeometry:
    if len(run) == 1:
        return shapely.Point(run[0])
    return shapely.Polygon(run) if as_area and len(run) > 3 and run[0] == run[-1] else shapely.LineString(run)
