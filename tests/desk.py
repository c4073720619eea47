"""Run a mission over real links, against the far ends that `helmtree sim` plays."""

import threading
import time
from dataclasses import replace

from drivers.simulator.driver import SimulatedDriver
from drivers.site import Site
from helmtree.api import execute, parse_faults
from helmtree.runtime.desk import STEP, DeskSimulation
from helmtree.runtime.planners import InlinePlanner
from helmtree.runtime.real_stage import RealStage
from helmtree.runtime.run import Run
from planning.motion import STOP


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


class Bench:
    """One vehicle's driver and its far end, with no tree. The test advances the clock, so a stall costs no time."""

    def __init__(self, mission, impairment=None, far_end=None, opens=True, **changes):
        self.mission, self.desk = mission, DeskSimulation(mission, impairment=impairment)
        self.simulation = self.desk.simulation
        ((self.name, self.entry),) = mission.vehicles.items()
        self.machine, self.profile = self.simulation.machines[self.name], self.entry.setup.profile
        if far_end:
            self.desk.close()
            self.desk.far_ends[self.name] = far_end(self.simulation, self.name)
        self.far_end = self.desk.far_ends.get(self.name)
        self.driver, self.site = None, Site(self.simulation.clock, mission.world.frame)
        if opens:
            self.connect(**changes)

    def connect(self, **changes):
        link = self.desk.links.get(self.name)
        setup = replace(self.entry.setup, **{"link": link, "start": self.entry.launch.pose, **changes})
        kind = self.entry.driver
        self.driver = kind(setup, self.site) if kind else SimulatedDriver(setup, self.site, self.machine)
        self.meanwhile(self.driver.open)

    def meanwhile(self, blocking):
        raised = []

        def call():
            try:
                blocking()
            except Exception as error:
                raised.append(error)

        (thread := threading.Thread(target=call)).start()
        while thread.is_alive():
            self.desk.step()
            thread.join(0.004)
        if raised:
            raise raised[0]

    def tick(self, motion=STOP):
        """With `motion` None, nothing is commanded."""
        state = self.driver.read()
        if motion is not None:
            self.driver.move(motion)
        for _ in range(round(0.1 / STEP)):
            time.sleep(0.0015 if self.far_end else 0)
            self.desk.step()
        return state

    def keep(self, motion, seconds):
        return [self.tick(motion) for _ in range(round(seconds * 10))][-1]

    def until(self, condition, motion=STOP, seconds=60):
        for _ in range(round(seconds * 10)):
            if condition(state := self.tick(motion)):
                return state
        raise AssertionError(f"not within {seconds} s; last seen {state}; notes {self.notes}")

    def answer(self, action, motion=STOP, **arguments):
        ticket = self.driver.request(action, arguments)
        self.until(lambda _: ticket.state != "pending", motion)
        return ticket

    def arm(self):
        self.until(lambda state: state.fix)
        ticket = self.answer("arm")
        assert ticket.state == "done", ticket.message
        self.until(lambda state: state.armed)
        return self

    def fault(self, text):
        (fault,) = parse_faults([text], self.mission)
        self.simulation.inject(fault.model_copy(update={"at": self.simulation.now}))

    @property
    def truth(self):
        return self.machine.body.fix

    @property
    def notes(self):
        return [message for _, message in self.site.notes]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.driver:
            self.meanwhile(self.driver.close)
        self.desk.close()
