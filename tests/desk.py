"""Run a mission over real links, against the far ends that `helmtree sim` plays."""

from helmtree.api import execute, parse_faults
from helmtree.runtime.desk import DeskSimulation
from helmtree.runtime.planners import InlinePlanner
from helmtree.runtime.real_stage import RealStage
from helmtree.runtime.run import Run


class Journalled:
    """A real run in memory. It plans inline, which saves starting two processes."""

    def __init__(self, mission, links=None, speedup=1):
        self.stage = RealStage(mission, links, speedup, planner=InlinePlanner())
        self.run = Run(mission, self.stage)
        self.events = []
        self.run.journal.listeners.append(self.events.append)

    def execute(self):
        return execute(self.run)

    def said(self, kind):
        return [event["message"] for event in self.events if event["kind"] == kind]

    def once(self, condition, action):
        """Between two ticks, when `condition` first holds."""
        waiting = [action]
        self.run.between_ticks.append(lambda _: waiting and condition() and waiting.pop()())


class OnDesk(Journalled):
    def __init__(self, mission, speedup=5, faults=(), **options):
        self.desk = DeskSimulation(mission, speedup=speedup, faults=parse_faults(faults, mission), **options)
        self.simulation, self.machines = self.desk.simulation, self.desk.simulation.machines
        super().__init__(mission, self.desk.links, speedup)

    def __enter__(self):
        self.desk.__enter__()
        return self

    def __exit__(self, *_):
        self.desk.__exit__()
