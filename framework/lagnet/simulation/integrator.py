"""Run a system and hand out its samples chunk by chunk."""

import math
from collections.abc import Iterator

import numpy as np

from lagnet import progress
from lagnet.arrays import Array
from lagnet.errors import LagnetError, describe
from lagnet.simulation import kernel
from lagnet.simulation.compiler import compile_equations
from lagnet.simulation.noise import ShapedNoise
from lagnet.simulation.normals import state_of
from lagnet.simulation.system import System, random_stream
from lagnet.simulation.wiring import LANES, wire

# Short enough for a prompt stop on divergence or Ctrl-C.
_NODE_STEPS_A_CHUNK = 2_000_000
# Nodes this many times further apart than noise and the start can explain have diverged.
_RUNAWAY = 1e5


def integrate(system: System, chunk_size: int | None = None) -> Iterator[Array]:
    """Yield samples × nodes arrays. The samples do not depend on `chunk_size`."""
    model, settings, nodes = system.model, system.settings, len(system.links.nodes)
    start = model.initial_state(nodes, random_stream(system.seed, "initial"))
    compiled = compile_equations(model)
    wiring = wire(model, system.directed_links, system.own_delays, settings.strength, system.step)
    kicks = np.array([math.sqrt(settings.noise * system.step) * (name in model.noisy) for name in model.rows])
    stepping = kernel.Stepping(system.step, system.steps_per_sample, kicks, model.rows.index(model.observed))
    state = start.ravel().copy()
    # Before time zero each node rests at its initial state.
    history = np.r_[np.repeat(state[: len(wiring.own_rate)], wiring.stride), np.zeros(2 * LANES)]
    noise, measurement = state_of(random_stream(system.seed, "noise")), random_stream(system.seed, "measurement")
    shaper = None if settings.plain_noise or not kicks.any() else ShapedNoise(system)
    reach = np.abs(start).max() + math.sqrt(settings.noise * settings.duration) * (shaper.largest_gain if shaper else 1)
    bound = _RUNAWAY * reach if model.linear else 1e100
    size = chunk_size or max(1, _NODE_STEPS_A_CHUNK // (nodes * system.steps_per_sample))

    now, done = 0, -system.burn_in_samples
    while done < system.samples:
        samples = np.empty((min(size, -done if done < 0 else system.samples - done), nodes))
        shaped = shaper.draw(len(samples) * system.steps_per_sample) if shaper else None
        now = kernel.advance(samples, state, history, now, wiring, compiled.equations, stepping, noise, shaped)
        done += len(samples)
        for error in compiled.errors:
            if not isinstance(error, Exception):
                raise error
            raise LagnetError(f"The equations of {type(model.plugin).__name__} failed: {describe(error)}")
        if not np.abs(state).max() <= bound:
            raise _diverged(system, done)
        progress.report("Simulating", max(done, 0) / system.samples)
        if done > 0:
            if settings.measurement_noise:
                samples += settings.measurement_noise * measurement.standard_normal(samples.shape)
            yield samples


def _diverged(system: System, done: int) -> LagnetError:
    when = f"by t = {done * system.settings.dt:g}" if done > 0 else "during the burn-in"
    limit = system.stability_limit()
    known = f" The coupling alone has a stability limit of {limit:.4g} on the delay." if limit < math.inf else ""
    return LagnetError(
        f"The simulation diverged {when}.{known} Lower the delay, the strength or the noise, "
        f"or use a step shorter than {system.step:g}."
    )
