"""Read the labelled photographs of the arena, as they are and under changed light, blur and rotation."""

import json
import math
import statistics
import time
from typing import NamedTuple

import cv2
import numpy as np
import shapely

from benchmarks.common import DATA, Figure
from planning.geometry import wrap
from planning.problems import PlanError
from planning.vision.arena import Furniture, read_arena
from planning.vision.arena_map import centre_of
from planning.vision.border import find_border
from planning.vision.marker import find_markers
from planning.vision.pictures import read_picture, size_of
from planning.vision.view import View, pairs, transformed

SIZE = (1.56, 1.06)


def _lit(gain, gamma=1.0, noise=0.0):
    def change(picture):
        light = 255 * (picture / np.float32(255)) ** gamma * (gain(picture) if callable(gain) else np.array(gain))
        light += np.random.default_rng(0).normal(0, noise, picture.shape) if noise else 0
        return np.clip(light, 0, 255).astype(np.uint8), np.eye(3)

    return change


def _turned(degrees, scale=1.0):
    def change(picture):
        width, height = size_of(picture)
        cos, sin = abs(math.cos(math.radians(degrees))), abs(math.sin(math.radians(degrees)))
        size = np.rint(scale * np.array([width * cos + height * sin, width * sin + height * cos])).astype(int)
        matrix = cv2.getRotationMatrix2D(((width - 1) / 2, (height - 1) / 2), degrees, scale)
        matrix[:, 2] += (size - [width, height]) / 2
        return cv2.warpAffine(picture, matrix, size), np.vstack([matrix, [0, 0, 1]])

    return change


def _shadowed(picture):
    rows, columns = np.indices(picture.shape[:2])
    return (1 - 0.4 / (1 + np.exp((columns - 0.4 * rows - 0.35 * picture.shape[1]) / 12)))[..., None]


def _tilted(picture):
    corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], np.float32) * np.float32(size_of(picture))
    leaning = np.array([[0.14, 0.12], [0.88, 0.06], [0.98, 0.9], [0.02, 0.95]], np.float32) * np.float32(
        size_of(picture)
    )
    matrix = cv2.getPerspectiveTransform(corners, leaning)
    return cv2.warpPerspective(picture, matrix, size_of(picture), borderValue=(70, 90, 120)), matrix


CHANGES = {
    "as it is": lambda p: (p, np.eye(3)),
    "dim and noisy": _lit(0.4, noise=2),
    "over-exposed": _lit(1.7),
    "washed out": _lit(1.0, gamma=0.55),
    "harsh": _lit(1.0, gamma=1.6),
    "warm light": _lit((0.75, 0.95, 1.1)),
    "cold light": _lit((1.15, 1.0, 0.8)),
    "lit from one side": _lit(lambda p: np.linspace(0.45, 1.2, p.shape[1])[:, None]),
    "half in shadow": _lit(_shadowed),
    "from an angle": _tilted,
    "grainy": _lit(1.0, noise=8),
    "blurred": lambda p: (cv2.GaussianBlur(p, (0, 0), 2), np.eye(3)),
    "poor JPEG": lambda p: (cv2.imdecode(cv2.imencode(".jpg", p, [cv2.IMWRITE_JPEG_QUALITY, 30])[1], 1), np.eye(3)),
    "mirrored": lambda p: (p[:, ::-1].copy(), np.array([[-1, 0, p.shape[1] - 1], [0, 1, 0], [0, 0, 1]])),
    "turned 12 deg": _turned(12),
    "turned 90 deg": _turned(90),
    "turned 215 deg": _turned(215),
    "half the size": _turned(0, 0.5),
    "three times the size": _turned(0, 3),
}


class Score(NamedTuple):
    faults: list
    metres: float = 0.0
    degrees: float = 0.0
    doubts: int = 0


def labelled(folder):
    return json.loads((folder / "labels.json").read_text())["images"]


def score(folder, label, change, *, corners_given):
    """Labels are in pixels, so what was found goes back to the labelled picture and into the labels' frame."""
    original = read_picture(folder / label["file"])
    picture, matrix = CHANGES[change](original)
    truth = View(size_of(original), SIZE, pairs(label["corners_px"]))
    corners = pairs(transformed(matrix, np.array(truth.corners)))
    try:
        view = View(size_of(picture), SIZE, corners if corners_given else find_border(picture, SIZE).corners)
    except PlanError as error:
        return Score([str(error)])
    arena, view, *_ = read_arena(picture, view, Furniture(), may_flip=not corners_given)
    # Which end is the origin cannot be seen, but a mirrored frame is a fault.
    turned = math.dist(view.corners[0], corners[2]) < math.dist(view.corners[0], corners[0])

    def placed(points):
        return SIZE - np.array(points) if turned else np.array(points)

    def miss(found, pixel):
        return math.dist(placed(found), truth.to_arena(np.array(pixel))[0])

    wanted = {victim["digit"]: victim["centre_px"] for victim in label["victims"]}
    if [v.number for v in arena.victims] != sorted(wanted) or len(arena.gates) != 1:
        return Score([f"saw {arena}"])
    metres = max(
        miss(centre_of(arena.gates[0]), label["gate_centre_px"]), *(miss(v.at, wanted[v.number]) for v in arena.victims)
    )
    faults, degrees = [f"{metres:.3f} m off"] if metres > 0.02 else [], 0.0
    if len(arena.robots) != bool(label["robot"]):
        faults.append(f"saw {arena}")
    elif arena.robots:
        centre, angle = np.array(label["robot"]["centre_px"]), math.radians(label["robot"]["heading_deg_image"])
        east, north = np.diff(truth.to_arena(np.array([centre, centre + (math.cos(angle), math.sin(angle))])), axis=0)[
            0
        ]
        degrees = abs(math.degrees(wrap(arena.robots[0].yaw + math.pi * turned - math.atan2(north, east))))
        faults += [f"heading {degrees:.0f} deg off"] if degrees > 8 else []
    least, most = label["obstacle_count_acceptable"]
    if change == "as it is" and not least <= len(arena.obstacles) <= most:
        faults.append(f"{len(arena.obstacles)} obstacles")
    found = shapely.union_all([shapely.Polygon(placed(ring)) for ring in arena.obstacles])
    if missed := int(np.sum(~shapely.intersects_xy(found.buffer(0.012), *_plainly_red(original, truth).T))):
        faults.append(f"{missed} red pixels lie in no obstacle")
    return Score(faults, metres, degrees, len(arena.doubts()))


def _plainly_red(picture, view):
    """The labels only count the obstacles. A fixed rule of hue on the unchanged picture says where they are."""
    hue, saturation, value = cv2.split(cv2.cvtColor(picture, cv2.COLOR_BGR2HSV))
    red = ((hue < 5) | (hue > 165)) & (saturation > 70) & (value > 90)
    points = view.to_arena(np.argwhere(cv2.erode(red.astype(np.uint8), np.ones((5, 5))))[::7, ::-1])
    return points[((points > 0) & (points < SIZE)).all(axis=1)]


def _cpu_milliseconds(work, times=30):
    work()
    spans = []
    for _ in range(times):
        began = time.process_time()
        work()
        spans.append(time.process_time() - began)
    return 1000 * statistics.median(spans)


def measure():
    from planning.vision.chessboard import calibrate_files

    folder = DATA / "arena"
    for changes, title in (
        (list(CHANGES)[:1], "as they are"),
        (list(CHANGES)[1:], f"under {len(CHANGES) - 1} changes"),
    ):
        for given in (True, False):
            scores = [score(folder, label, c, corners_given=given) for label in labelled(folder) for c in changes]
            right = sum(not s.faults for s in scores)
            worst = f"worst {100 * max(s.metres for s in scores):.1f} cm and {max(s.degrees for s in scores):.1f} deg"
            yield Figure(
                f"Photographs read rightly {title}, corners {'given' if given else 'found'}",
                f"{right} of {len(scores)}; {worst}; {sum(s.doubts for s in scores)} digits in doubt",
                "all; 2 cm and 8 deg",
                right == len(scores),
            )
    fit = calibrate_files([folder / "chessboard_sim"], (9, 6))
    yield Figure(f"Reprojection error, {fit.shots} chessboards", f"{fit.error:.2f} px", "1 px", fit.error < 1)
    picture = read_picture(folder / "real_raw_1.jpg")

    def found():
        return View(size_of(picture), SIZE, find_border(picture, SIZE).corners)

    view = found()
    for what, work, most in (
        ("Map from an 800 x 600 frame", lambda: read_arena(picture, view, Furniture()), 100),
        ("Map from an 800 x 600 frame, finding the border too", lambda: read_arena(picture, found(), Furniture()), 100),
        ("Pose from a whole 800 x 600 frame", lambda: find_markers(picture, view, 0.16), 15),
    ):
        spent = _cpu_milliseconds(work)
        yield Figure(f"{what}, CPU", f"{spent:.1f} ms", f"{most} ms", spent < most)
