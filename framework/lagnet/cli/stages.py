"""How long the stage under way has still to run."""

import math
from time import monotonic

# The pace of a stage's first moments says little of the rest.
_SETTLING_SECONDS = 1.0


class Stage:
    """Follows reports of progress. Each stage counts from 0 to 1, so a new name or a fall begins another."""

    def __init__(self) -> None:
        self.fraction = self.age = self._began = self._first_fraction = 0.0
        self._name: str | None = None

    def update(self, name: str, fraction: float) -> None:
        now, fraction = monotonic(), min(1.0, max(0.0, fraction))
        if name != self._name or fraction < self.fraction:
            self._name, self._began, self._first_fraction = name, now, fraction
        self.fraction, self.age = fraction, now - self._began

    @property
    def time_left(self) -> str:
        """At the mean pace since the first report, which need not be at 0: a sweep may resume. Empty if unknown."""
        gained = self.fraction - self._first_fraction
        if self.age < _SETTLING_SECONDS or not gained or self.fraction == 1:
            return ""
        return f"about {_in_words(self.age * (1 - self.fraction) / gained)} left"


def _in_words(seconds: float) -> str:
    if math.ceil(seconds) < 100:
        return f"{math.ceil(seconds)} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours:,} h {minutes} min" if hours else f"{minutes} min"
