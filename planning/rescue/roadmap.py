"""The cheapest chains of Dubins curves from one set of poses to another, by way of others if need be."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from planning.dubins import Curve
from planning.geometry import Array, Pose
from planning.rescue.curve_batch import WORDS, piece_lengths
from planning.rescue.leeway import Leeway

Indices = NDArray[np.intp]
_WORDS_TRIED, _FEW_HELPERS = 2, 100
# In turning radii. It keeps a chain from gaining joints for a hair's breadth.
_JOINT_COST = 0.03


class Front(NamedTuple):
    """Poses that can be reached, each with its cost and the curves that lead there."""

    poses: Array
    costs: Array
    chains: list[tuple[Curve, ...]]

    @classmethod
    def at(cls, poses: Array) -> Front:
        return cls(poses, np.zeros(len(poses)), [()] * len(poses))


class Choices(NamedTuple):
    """Poses of which one must be passed, and how much worse each is than the best, in metres."""

    poses: Array
    penalties: Array


def _pairs(poses: Array, sources: int, first_goal: int, radius: float) -> tuple[Indices, Indices, Array]:
    """Those worth joining, and how far apart they are. Among many helpers, each must face roughly the right way."""
    east, north = (poses[None, sources:, :2] - poses[:first_goal, None, :2]).transpose(2, 0, 1)
    apart, cos, sin = np.hypot(east, north), np.cos(poses[:, 2]), np.sin(poses[:, 2])
    joined = np.ones(apart.shape, dtype=bool)
    if first_goal - sources > _FEW_HELPERS:
        least = np.where(apart < 3 * radius, 0.0, 0.85) * apart
        leaves = east * cos[:first_goal, None] + north * sin[:first_goal, None] > least
        arrives = east * cos[sources:] + north * sin[sources:] > least
        leaves[:sources], arrives[:, first_goal - sources :] = True, True
        joined = leaves & arrives
    tails, heads = np.nonzero(joined)
    return tails, heads + sources, apart[joined]


def advance(front: Front, goals: Choices, leeway: Leeway, helpers: Array) -> Front:
    """Curves are tested only once they promise to be the best way to somewhere."""
    radius, sources, first_goal = leeway.radius, len(front.poses), len(front.poses) + len(helpers)
    poses = np.vstack([front.poses, helpers, goals.poses])
    tails, heads, apart = _pairs(poses, sources, first_goal, radius)
    lengths = piece_lengths(poses[tails], poses[heads], radius)
    totals = lengths.sum(axis=2)
    totals[tails == heads] = np.inf
    # Between helpers, a long way round is better made of two short curves.
    winding = totals > apart[:, None] + math.pi * radius
    totals[winding & ((tails >= sources) & (heads < first_goal))[:, None]] = np.inf
    words = np.argsort(totals, axis=1)[:, :_WORDS_TRIED]
    options = np.column_stack([np.take_along_axis(totals, words, axis=1), np.full(len(words), np.inf)])
    edges, tried = np.arange(len(tails)), np.zeros(len(tails), dtype=int)
    sure, root = np.zeros(len(tails), dtype=bool), len(poses)
    # The last row is a root that leads to each of the sources at its cost.
    columns = np.concatenate([heads, np.arange(sources)]).astype(np.int32)
    rows = np.append(np.searchsorted(tails, np.arange(root + 1)), len(columns)).astype(np.int32)
    slack = 0.01 * radius
    while True:
        weights = options[edges, tried] + _JOINT_COST * radius
        graph = csr_array((np.concatenate([weights, front.costs + 1]), columns, rows), shape=(root + 1, root + 1))
        costs, before, _ = dijkstra(graph, indices=[root], return_predecessors=True, min_only=True)
        through = costs[tails] + weights
        open_edges = ~sure & np.isfinite(through)
        if not np.any(open_edges & (before[heads] == tails)) or np.isinf(costs[first_goal:root]).all():
            break
        due = np.flatnonzero(open_edges & (through <= costs[heads] + slack))
        word = words[due, tried[due]]
        sure[due] = leeway.passes(poses[tails[due]], WORDS[word], lengths[due, word])
        tried[due] += ~sure[due]
        slack *= 2.5
    edge_into = {int(heads[edge]): edge for edge in np.flatnonzero(before[heads] == tails)}

    def chain_to(node: int) -> tuple[Curve, ...]:
        if node < sources:
            return front.chains[node]
        edge = edge_into[node]
        word, start = words[edge, tried[edge]], Pose(*poses[tails[edge]].tolist())
        pieces = tuple(zip(map(int, WORDS[word]), lengths[edge, word].tolist(), strict=True))
        return (*chain_to(int(tails[edge])), Curve(float(totals[edge, word]), start, radius, pieces))

    reached = np.flatnonzero(np.isfinite(costs[first_goal:root]))
    arrival = costs[first_goal + reached] - 1 + goals.penalties[reached]
    return Front(goals.poses[reached], arrival, [chain_to(first_goal + int(goal)) for goal in reached])
