import py_trees
import pytest

from tests.support import BOAT, Rehearsed, dry, load

CASES = {
    "sequence stops at a failure": ("[log: a, fail, log: b]", "failure", "a", 0),
    "fallback stops at a success": ("{fallback: [fail, log: a, log: b]}", "success", "a", 0),
    "fallback fails with the last": ("{fallback: [fail, fail]}", "failure", "", 0),
    "parallel waits for all": ("{parallel: [[wait: 2, log: b], [wait: 1, log: a]]}", "success", "ab", 2),
    "parallel fails at once": ("{parallel: [[wait: 2, log: b], [wait: 1, fail]]}", "failure", "", 1),
    "parallel with a quorum": ("{parallel: {need: 2, do: [fail, wait: 1, wait: 2, wait: 9]}}", "success", "", 2),
    "race is won": ("{race: [[wait: 2, log: b], [wait: 1, log: a]]}", "success", "a", 1),
    "race is lost": ("{race: [wait: 2, [wait: 1, fail]]}", "failure", "", 1),
    "guard holds": ("{guard: {while: time < 5, do: {wait: 1}}}", "success", "", 1),
    "guard breaks": ("{guard: {while: time < 1, do: [wait: 5, log: a]}}", "failure", "", 1),
    "guard has an else": ("{guard: {while: time < 1, do: {wait: 5}, else: {log: e}}}", "success", "e", 1),
    "guard stays broken": ("{guard: {while: time > 1, do: {log: a}, else: {wait: 3}}}", "success", "", 3),
    "if tests once": ("{if: {condition: time < 1, then: [wait: 2, log: t], else: {log: e}}}", "success", "t", 2),
    "if else": ("{if: {condition: 1 > 2, then: {log: t}, else: {log: e}}}", "success", "e", 0),
    "if alone": ("{if: {condition: false, then: fail}}", "success", "", 0),
    "retry gives up": ("{retry: {times: 3, delay: 1 s, do: [log: a, fail]}}", "failure", "aaa", 2),
    "retry succeeds": ("{retry: {do: {require: time >= 1}}}", "success", "", 1),
    "repeat": ("{repeat: {times: 3, do: [log: a, wait: 1]}}", "success", "aaa", 3),
    "repeat no times": ("{repeat: {times: 0, do: fail}}", "success", "", 0),
    "repeat until": ("[set: {n: 0}, repeat: {until: $n == 3, do: [set: {n: $n + 1}, log: $n]}]", "success", "123", 0.2),
    "for_each": ("{for_each: {in: [a, no, c], as: x, do: {log: $x}}}", "success", "anoc", 0.2),
    "for_each of nothing": ("{for_each: {in: [], do: fail}}", "success", "", 0),
    "for_each of mappings": (
        "{for_each: {in: [{n: a, t: 2 s}], do: [log: $item.n, wait: $item.t]}}",
        "success",
        "a",
        2,
    ),
    "nested loops": (
        "{for_each: {in: [[a, b]], do: [for_each: {in: $item, do: {log: $item}}, log: '${len($item)}']}}",
        *("success", "ab2", 0.1),
    ),
    "timeout": ("{timeout: {after: 1.5 s, do: {wait: 9}}}", "failure", "", 1.5),
    "timeout in time": ("{timeout: {after: 5 s, do: {wait: 1}}}", "success", "", 1),
    "invert": ("[invert: fail, invert: {log: a}]", "failure", "a", 0),
    "optional": ("[optional: fail, log: a]", "success", "a", 0),
    "ensure after failure": ("{ensure: {do: fail, finally: [wait: 1, log: f]}}", "failure", "f", 1),
    "ensure fails with finally": ("{ensure: {do: {log: a}, finally: fail}}", "failure", "a", 0),
    "ensure when interrupted": (
        "[optional: {timeout: {after: 1, do: {ensure: {do: {wait: 9}, finally: [wait: 2, log: f]}}}}, log: z]",
        *("success", "fz", 3),
    ),
    "inner finally comes first": (
        "{race: [wait: 1, ensure: {do: {ensure: {do: {wait: 9}, finally: [wait: 1, log: i]}}, finally: {log: o}}]}",
        *("success", "io", 2),
    ),
    "wait_until": ("{wait_until: time >= 2 s}", "success", "", 2),
    "wait_until gives up": ("{wait_until: {condition: false, timeout: 1 s}}", "failure", "", 1),
    "confirm": ("[confirm: Ready?, log: a]", "success", "a", 0),
    "set by name and value": ("[set: {name: x, value: 2 min}, log: '${$x / 2}']", "success", "60 s", 0),
}


@pytest.mark.parametrize(("tree", "outcome", "logs", "seconds"), CASES.values(), ids=CASES)
def test_control_flow(tree, outcome, logs, seconds):
    run = dry(f"tree: {tree}")
    assert (run.summary.outcome, "".join(run.logs), run.summary.mission_s) == (outcome, logs, pytest.approx(seconds))


def test_a_failure_names_its_leaf_and_line():
    summary = dry("tree:\n  - log: a\n  - retry: {times: 2, do: {fail: no luck}}").summary
    assert (summary.reason, summary.node) == ("fail (line 4): no luck", "tree/2/do")


def test_a_no_from_the_operator_fails_confirm():
    rehearsed = Rehearsed(load("tree: {confirm: Launch?}"))
    rehearsed.run.questions.always = None
    rehearsed.run.between_ticks.append(lambda run: run.context.now > 3 and run.questions.answer(False))
    summary = rehearsed.execute().summary
    assert "said no" in summary.reason
    assert summary.mission_s > 3


def test_an_unknown_reading_is_neither_true_nor_false():
    assert "is not known" in dry(BOAT, "tree: {require: not odin.depth < 1 m}").summary.reason
    assert "cannot tell" in dry(BOAT, "tree: {if: {condition: odin.depth < 1, then: fail}}").summary.reason
    assert dry(BOAT, "tree: {require: odin.depth < 1 or odin.armed}").summary.outcome == "success"


def test_py_trees_can_tick_and_show_the_tree():
    root = Rehearsed(load("tree: [log: a, wait: {duration: 5, name: pause}]")).run.executive.tree
    tree = py_trees.trees.BehaviourTree(root)
    visitor = py_trees.visitors.SnapshotVisitor()
    tree.add_visitor(visitor)
    tree.tick()
    assert tree.tip().name == "pause"
    assert len(visitor.visited) == 3
    assert "pause [*]" in py_trees.display.ascii_tree(root, show_status=True)
