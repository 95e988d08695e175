"""The config's sections that belong to no plugin."""

from dataclasses import dataclass, field
from typing import Literal

from lagnet.errors import unknown
from lagnet.reading.options import ReadOptions
from lagnet.simulation.system import Settings

KNOWABLE = ("strength", "noise", "coupling")
SIMULATION_KEYS = ("network", "dynamics", "coupling", "delay", "instrument", "simulation")


@dataclass
class Inference:
    # What a simulation tells inference about itself.
    known: list[str] = field(default_factory=list)
    strength: float | None = None
    noise: float | None = None
    coupling: str | None = None
    max_delay: float | None = None
    directed: bool | None = None
    simultaneous: Literal["links", "nuisance"] | None = None

    def __post_init__(self) -> None:
        for name in self.known:
            if name not in KNOWABLE:
                raise unknown("entry of inference.known", name, KNOWABLE)


@dataclass
class Data(ReadOptions):
    path: str | list[str] | None = None
    truth: str | None = None
    truth_directed: bool | None = None
    truth_layout: Literal["edges", "matrix"] | None = None
    truth_columns: list[str] | None = None

    @property
    def paths(self) -> list[str]:
        return [self.path] if isinstance(self.path, str) else [str(path) for path in self.path or []]


SECTIONS: dict[str, type] = {"simulation": Settings, "inference": Inference, "data": Data}
