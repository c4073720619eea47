"""Strategies for missions that pass `check`."""

import json

from hypothesis import strategies as st

FLEET = """
vehicles:
  boat: {model: twin-boat, start: {at: [0, 0], armed: true}}
  robot: {model: diff-robot, start: {at: [100, 0], armed: true}}
sim: {current: {speed: 0.2, to: 45}, time_limit: 60 s}
"""
_SECONDS = st.sampled_from(["0.3", "1", "2.5", "6"])
_CONDITIONS = st.sampled_from(["time < 3", "time > 2", "$n < 2", "boat.speed < 1", "true"])


def _moves(vehicle):
    centre, reach = (0, 12) if vehicle == "boat" else (100, 2)
    point = st.tuples(st.integers(-1, 1), st.integers(-1, 1)).map(lambda p: [centre + reach * p[0], reach * p[1]])
    return st.one_of(
        point.map(lambda at: {"go_to": {"vehicle": vehicle, "at": at}}),
        st.lists(point, min_size=1, max_size=3).map(lambda at: {"follow": {"vehicle": vehicle, "waypoints": at}}),
        _SECONDS.map(lambda seconds: {"hold": {"vehicle": vehicle, "for": seconds}}),
        point.map(
            lambda to: [
                {"plan_route": {"vehicle": vehicle, "to": to, "store": vehicle}},
                {"follow": {"vehicle": vehicle, "path": f"${vehicle}"}},
            ]
        ),
    )


@st.composite
def trees(draw, vehicles=("boat", "robot"), depth=3):
    plain = [st.just("fail"), st.just({"set": {"n": "$n + 1"}}), st.just({"log": "n is $n"})]
    leaf = st.one_of(*map(_moves, vehicles), _SECONDS.map(lambda seconds: {"wait": seconds}), *plain)
    if depth == 0:
        return draw(leaf)
    child = trees(vehicles, depth - 1)
    apart = st.tuples(trees(vehicles[:1], depth - 1), trees(vehicles[1:], depth - 1)).map(list)
    shapes = {
        "sequence": st.lists(child, min_size=2, max_size=3),
        "fallback": st.lists(child, min_size=2, max_size=3),
        "parallel": apart,
        "race": apart,
        "guard": st.fixed_dictionaries({"while": _CONDITIONS, "do": child}, optional={"else": child}),
        "if": st.fixed_dictionaries({"condition": _CONDITIONS, "then": child, "else": child}),
        "retry": st.fixed_dictionaries({"times": st.just(2), "delay": _SECONDS, "do": child}),
        "repeat": st.fixed_dictionaries({"times": st.just(2), "do": child}),
        "for_each": child.map(lambda do: {"in": [1, 2], "do": [{"wait": "$item"}, do]}),
        "timeout": st.fixed_dictionaries({"after": _SECONDS, "do": child}),
        "invert": child,
        "optional": child,
        "ensure": st.fixed_dictionaries({"do": child, "finally": child}),
    }
    kind = draw(st.sampled_from([*shapes, None]))
    return {kind: draw(shapes[kind])} if kind else draw(leaf)


@st.composite
def missions(draw):
    failsafe = {"when": st.sampled_from(["time > 1.5", "time > 7"]), "do": trees(depth=1)}
    failsafes = st.lists(st.fixed_dictionaries(failsafe | {"then": st.sampled_from(["resume", "end"])}), max_size=2)
    tree = [{"set": {"n": 0}}, draw(trees())]
    return f"{FLEET}tree: {json.dumps(tree)}\nfailsafes: {json.dumps(draw(failsafes))}"
