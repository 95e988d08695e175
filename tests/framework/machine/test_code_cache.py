"""The cache of machine code may be lost, damaged or unwritable."""

import errno
import sys
import types

import networkx as nx
import numpy as np
import pytest
from numba.core.caching import IndexDataCacheFile

import lagnet
from lagnet.simulation.equations.compiler import compile_equations
from lagnet.simulation.model import Model

pytestmark = pytest.mark.filterwarnings("error")
SOURCE = """
def pull(x):
    return -1.25 * x
class Mine:
    variables = "x"
    def drift(self, x):
        return pull(x)
"""


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("LAGNET_CACHE", str(tmp_path))
    monkeypatch.setattr("numba.config.CACHE_DIR", "")


def was_cached(module_name="mine"):
    """Load the equations as a new process would, from a module that is gone afterwards."""
    module = sys.modules[module_name] = types.ModuleType(module_name)
    exec(SOURCE, vars(module))
    compiled = compile_equations(Model.of(module.Mine()), np.zeros((1, 1)))
    values = lagnet.simulate(nx.path_graph(2), module.Mine(), duration=1, burn_in=0).values
    assert np.isfinite(values).all()
    del sys.modules[compiled.module.__name__], sys.modules[module_name]
    return compiled.from_cache


def test_cached_code_outlives_the_module_that_it_came_from():
    assert [was_cached("before_renaming"), was_cached("after_renaming")] == [False, True]


def test_damage_is_compiled_again_and_the_cache_mended(tmp_path):
    def flip_a_bit(data):
        middle = len(data) // 2
        return data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :]

    was_cached()
    for pattern, damage in (("*.nbc", flip_a_bit), ("*.nbi", lambda data: data[:40])):
        (file,) = tmp_path.rglob(pattern)
        file.write_bytes(damage(file.read_bytes()))
        assert [was_cached(), was_cached()] == [False, True]


def test_a_full_disk_is_done_without(monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", full)
    assert not was_cached()
