import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import BOAT, dry, faults_of

WORLD = """
params: {cruise: 3 kn, boat: odin, stops: [a, b]}
world:
  places: {a: [30, 40], north-buoy: [0, 10]}
  areas: {yard: [[-5, -5], [5, -5], [5, 5], [-5, 5]]}
sim: {noise: {position: 0, heading: 0, speed: 0}}
"""


@pytest.mark.parametrize(
    "condition",
    [
        "1 + 2 * 3 == 7 and (1 + 2) * 3 == 9 and 8 - 2 - 1 == 5 and -2 * -2 == 4",
        "1 km == 1000 m and 2 min > 100 s and 40cm < 1",
        "$cruise * 1 h == 3 nmi and $cruise * 50 % == 1.5 kn",
        "odin.battery > 99 % and $boat.armed and not odin.link_lost",
        "distance(odin, a) == 50 m and bearing(odin, north-buoy) == 0 deg and odin.heading == 90 deg",
        "inside(odin, yard) and not inside(a, yard)",
        "true or false and false",
        "not 1 > 2",
        "odin.mode == 'GUIDED' and $stops[1] == 'b' and len($stops) == 2 and a.x == 30",
        "max(1 m, 2 ft) == 1 m and min(3, 2) == abs(-2)",
    ],
)
def test_holds(condition):
    assert dry(WORLD, BOAT, f"tree:\n  require: |-\n    {condition}").summary.reason == "the tree succeeded"


@pytest.mark.parametrize(
    ("condition", "column", "words"),
    [
        ("odin.battery < 25", 14, "needs its unit"),
        ("odin.batery < 25 %", 6, "did you mean 'battery'"),
        ("odn.battery < 25 %", 1, "did you mean 'odin'"),
        ("odin.speed > 3 m", 12, "one side is a speed and the other a length"),
        ("odin.speed = 3", 12, "write '=='"),
        ("odin.speed > 1,5", 14, "decimal comma"),
        ("1 < 2 < 3", 7, "join two comparisons"),
        ("true or odin.speed", 9, "expected true or false"),
        ("distance(odin) > 1", 1, "takes 2 values"),
        ("__import__('os')", 1, "unknown function"),
        ("odin.__class__", 6, "no reading"),
        ("$cruse > 1", 1, "did you mean 'cruise'"),
        ("(1 > 2", 7, "expected ')'"),
    ],
)
def test_faults_are_located(condition, column, words):
    (fault,) = faults_of(f"tree:\n  require: {condition}", WORLD, BOAT)
    assert fault.startswith(f"m.yaml:3:{column + 11}: ")
    assert words in fault


def test_text_is_filled_in():
    run = dry(WORLD, BOAT, "tree:\n  log: $boat.x, ${boat}s at ${$cruise * 2} cost $$5 or $6; $cruise + 1")
    assert run.logs == ["0 m, odins at 3.087 m/s cost $5 or $6; 3 kn + 1"]


def test_set_takes_a_reading_when_it_runs():
    tree = "tree: [set: {here: odin.position, t: time}, go_to: [20, 0], require: 'distance(odin, $here) > 18', log: $t]"
    assert dry(BOAT, tree).logs == ["0 s"]


_PIECES = "odin . battery $cruise $x $stops [ ] ( ) , + - * / < == and not 0 3 kn % a len inside 1e11 ${ } true".split()


@given(st.lists(st.sampled_from(_PIECES), min_size=1, max_size=8))
def test_nonsense_gives_located_faults(pieces):
    text = " ".join(pieces)
    faults = faults_of(WORLD, BOAT, f"tree: [require: '{text}', wait: '{text}', set: {{x: '{text}'}}]")
    assert all(fault.startswith("m.yaml:") for fault in faults)
