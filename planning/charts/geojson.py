"""GeoJSON: plain obstacles, or the layers of an S-57 chart named in the property `layer`."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import Any

import shapely
from shapely.geometry.base import BaseGeometry

from planning.charts.chart import Feature, FeatureKind, Outline, Sheet
from planning.problems import InputError, Location, Problem, Source, quoted
from planning.reading.json_tree import JsonObject, located_json

_LAYERS: dict[FeatureKind, str] = {
    "land": "LNDARE",
    "pier": "SLCONS PONTON FLODOC HULKES",
    "obstacle": "PILPNT MORFAC PYLONS OFSPLF DAMCON CAUSWY GATCON MARCUL FSHFAC OILBAR COALNE UNSARE",
    "depth": "DEPARE DRGARE",
    "hazard": "OBSTRN WRECKS UWTROC",
}
_KIND_OF_LAYER = {layer: kind for kind, layers in _LAYERS.items() for layer in layers.split()}
_MARKS = ("BOY", "BCN")
_S57_LAYER = re.compile(r"[A-Z_]{6}")


def read_geojson(text: str, name: str, problems: list[Problem]) -> Sheet:
    document = _parse(text, Source(name, text.split("\n")))
    outlines: list[Outline] = []
    skipped: set[str] = set()
    for geometry, properties, at in _features(document):
        layer = str(properties.get("layer", ""))
        kind = _KIND_OF_LAYER.get(layer.strip().upper())
        from_s57 = _S57_LAYER.fullmatch(layer) and ("OBJL" in properties or "RCID" in properties)
        if kind is None and from_s57 and not layer.startswith(_MARKS):
            skipped.add(layer)
            continue
        depth = _number(properties, "DRVAL1" if kind == "depth" else "VALSOU", at)
        label = str(properties.get("name") or properties.get("OBJNAM") or "")
        for part in _geometries(geometry, at):
            feature = Feature(part, kind or "obstacle", label, depth, _number(properties, "height", at))
            outlines.append(Outline(feature, at, _number(properties, "width", at)))
    if skipped:
        message = f"layers that are not obstacles were left out: {', '.join(sorted(skipped))}"
        problems.append(Problem(document.at, message, warning=True))
    return Sheet(outlines, _extent(document))


def _parse(text: str, source: Source) -> JsonObject:
    document = located_json(text, source)
    if not isinstance(document, JsonObject) or "type" not in document:
        raise InputError('not GeoJSON: expected an object with a "type"', Location(source, 1, 1))
    return document


def _features(document: JsonObject) -> Iterator[tuple[Any, dict[str, Any], Location]]:
    features = document.get("features") if document["type"] == "FeatureCollection" else [document]
    if not isinstance(features, list):
        raise InputError('a FeatureCollection needs a list of "features"', document.at)
    for feature in features:
        if not isinstance(feature, JsonObject):
            raise InputError(f"a feature must be an object, not {quoted(feature)}", document.at)
        geometry = feature.get("geometry", None if feature.get("type") == "Feature" else feature)
        properties = feature.get("properties")
        if geometry is not None:
            yield geometry, properties if isinstance(properties, dict) else {}, feature.at


def _geometries(geometry: Any, at: Location) -> list[BaseGeometry]:
    try:
        kind = geometry["type"]
        if kind == "GeometryCollection":
            return [part for member in geometry["geometries"] for part in _geometries(member, at)]
        parts = geometry["coordinates"] if kind.startswith("Multi") else [geometry["coordinates"]]
        match kind.removeprefix("Multi"):
            case "Point":
                return [shapely.Point(_corners([part], at)[0]) for part in parts if part]
            case "LineString":
                return [shapely.LineString(_corners(part, at)) for part in parts if part]
            case "Polygon":
                rings = [[_corners(ring, at) for ring in part] for part in parts if part]
                polygons = [shapely.Polygon(outer, holes) for outer, *holes in rings]
                return [shapely.MultiPolygon(polygons)] if polygons else []
    except (KeyError, TypeError, ValueError, IndexError, AttributeError, shapely.errors.ShapelyError):
        message = "malformed geometry: a polygon is a list of rings of 3 or more [longitude, latitude]"
        raise InputError(message, at) from None
    raise InputError(f"unknown geometry type {quoted(kind)}", at)


def _corners(positions: Any, at: Location) -> list[tuple[float, float]]:
    if any(isinstance(position, str) for position in positions):
        raise TypeError
    return [checked_lon_lat(float(position[0]), float(position[1]), at) for position in positions]


def checked_lon_lat(lon: float, lat: float, at: Location) -> tuple[float, float]:
    if abs(lon) <= 360 and abs(lat) <= 90:
        return lon, lat
    swapped = abs(lon) <= 90 and abs(lat) <= 180
    advice = "longitude comes first here" if swapped else "export it in WGS84 degrees (EPSG:4326)"
    raise InputError(f"{lon:g}, {lat:g} is not a longitude and latitude; {advice}", at)


def _number(properties: dict[str, Any], key: str, at: Location) -> float | None:
    value = properties.get(key)
    if value is None or str(value).strip() == "":
        return None
    try:
        number = float(str(value).strip().removesuffix("m"))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{key} must be a number of metres, not {quoted(value)}", at)
    return number


def _extent(document: JsonObject) -> BaseGeometry | None:
    """On plain obstacles a bbox merely wraps them; on a chart it is the edge of what is known."""
    box = document.get("bbox")
    if box is None:
        return None
    try:
        half = len(box) // 2
        (west, south), (east, north) = _corners([box[:half], box[half:]], document.at)
    except (TypeError, ValueError, IndexError, KeyError):
        raise InputError("bbox must be [west, south, east, north]", document.at) from None
    return shapely.box(west, south, east if east >= west else east + 360, north)
