"""Play a mission's vehicles and sensors at the far end of their links."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from drivers.far_end import Desk, FarEnd, Impairment
from drivers.simulator.settings import Fault
from helmtree.language.mission import Mission
from helmtree.runtime.stage import simulation_of

STEP = 0.05


class DeskSimulation:
    """As a context manager it plays in a thread of its own. `links` are those that `run` must use, by device."""

    def __init__(
        self,
        mission: Mission,
        *,
        speedup: float = 1.0,
        seed: int = 0,
        faults: Iterable[Fault] = (),
        impairment: Impairment | None = None,
        links: Mapping[str, str] | None = None,
    ) -> None:
        settings = mission.sim.model_copy(update={"faults": (*mission.sim.faults, *faults)})
        self.simulation, self.speedup = simulation_of(mission, seed, settings), speedup
        self.far_ends: dict[str, FarEnd] = {}
        self.stopping = threading.Event()
        self._thread = threading.Thread(target=self.play, daemon=True)
        desk, links = Desk(self.simulation, mission.world.frame, impairment or Impairment()), links or {}
        try:
            for name, vehicle in mission.vehicles.items():
                setup = replace(vehicle.setup, link=links.get(name, vehicle.setup.link))
                if vehicle.driver and (far_end := vehicle.driver.far_end(setup, desk)):
                    self.far_ends[name] = far_end
            for name, sensor in mission.sensors.items():
                if far_end := sensor.driver.far_end(
                    replace(sensor.setup, link=links.get(name, sensor.setup.link)), desk
                ):
                    self.far_ends[name] = far_end
        except BaseException:
            self.close()
            raise

    @property
    def links(self) -> dict[str, str]:
        return {name: far_end.link for name, far_end in self.far_ends.items()}

    def play(self, after_step: Callable[[], None] = lambda: None) -> None:
        """Until `stopping` is set."""
        due = time.monotonic()
        while not self.stopping.is_set():
            self.simulation.advance(STEP)
            for far_end in self.far_ends.values():
                far_end.step()
            after_step()
            now = time.monotonic()
            due = max(due, now - 1.0) + STEP / self.speedup
            time.sleep(max(due - now, 0.0))

    def close(self) -> None:
        for far_end in self.far_ends.values():
            far_end.close()

    def __enter__(self) -> DeskSimulation:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stopping.set()
        self._thread.join()
        self.close()
