"""`lagnet.infer`."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from lagnet import parameters, registry
from lagnet.contracts import Given
from lagnet.errors import LagnetError, positive, require
from lagnet.pipeline import Pipeline
from lagnet.reading.options import ReadOptions
from lagnet.reading.series import open_samples
from lagnet.result import Reconstruction

FEWEST_NODES = 2


def infer(
    data: Any,
    dt: float | None = None,
    *,
    method: Any = "auto",
    threshold: Any = None,
    estimator: Any = None,
    coupling: Any = None,
    strength: float | None = None,
    noise: float | None = None,
    max_delay: float | None = None,
    directed: bool | None = None,
    read: Mapping[str, Any] | None = None,
    simultaneous: str | None = None,
) -> Reconstruction:
    """Recover links and delays from a time series of samples × nodes.

    `data` is an array, a DataFrame, a recording, a path, or a list of these as separate trials.
    A plugin is given by name or as an instance. `None` means: work it out.
    `read` holds the options that the command line calls `data.*`, such as `{"layout": "long"}`.
    `simultaneous` says what pairs that move together within a sample are: "links" or "nuisance".
    """
    given = checked_given(strength, noise, coupling, max_delay, directed, simultaneous)
    pipeline = Pipeline.of(method, threshold, estimator, given)
    require(read is None or isinstance(read, Mapping), "read must be a dictionary of options.")
    options = parameters.build(
        ReadOptions, {**(read or {}), **({} if dt is None else {"dt": positive("dt", dt)})}, "read"
    )
    if options.dt is not None:  # too many lags are then known before a long file is read
        pipeline.check(FEWEST_NODES, options.dt)
    try:
        return pipeline.run(open_samples(data, options))
    except LagnetError as error:
        if not (option := re.search(r"\bdata\.(\w+)", str(error))) or not hasattr(options, option[1]):
            raise
        raise LagnetError(f"{error} In Python, data.{option[1]} is read={{{option[1]!r}: ...}}.") from None


def checked_given(strength: Any, noise: Any, coupling: Any, max_delay: Any, directed: Any, simultaneous: Any) -> Given:
    def optional(name: str, value: Any) -> float | None:
        return None if value is None else positive(name, value)

    require(directed is None or isinstance(directed, bool | np.bool_), "directed must be true, false or unset.")
    require(
        simultaneous is None or (isinstance(simultaneous, str) and simultaneous in ("links", "nuisance")),
        f"simultaneous must be 'links', 'nuisance' or unset, not {simultaneous!r}.",
    )
    return Given(
        strength=optional("strength", strength),
        noise=optional("noise", noise),
        coupling=None if coupling is None else registry.name_of("coupling", registry.resolve("coupling", coupling)),
        max_delay=optional("max_delay", max_delay),
        directed=None if directed is None else bool(directed),
        simultaneous=simultaneous,
    )
