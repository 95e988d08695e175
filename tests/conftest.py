import gc
import os
import signal

# Test processes run side by side, one a core.
os.environ.setdefault("OMP_NUM_THREADS", "1")

import networkx as nx
import pytest
from hypothesis import HealthCheck, settings

import lagnet
from lagnet.cli.main import main
from lagnet.registry import discovery
from support import PUBLIC_DATA

settings.register_profile(
    "lagnet", derandomize=True, deadline=None, max_examples=25, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("lagnet")


def pytest_configure(config):
    # By default the collector walks through all of numba and scipy again every few tests.
    gc.set_threshold(50_000)
    # A shell starts a background job with Ctrl-C ignored, and some tests press it.
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """One for the whole run, so that equations are compiled once and not by each process."""
    folder = tmp_path_factory.getbasetemp()
    os.environ["LAGNET_CACHE"] = str((folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder) / "cache")


@pytest.fixture(autouse=True)
def no_downloads(monkeypatch):
    monkeypatch.setattr("lagnet_plugins.networks.newman.URL", "no-download:{name}.zip")


@pytest.fixture(autouse=True)
def forget_new_plugins():
    discovery.load_installed()
    before = set(discovery._manager.get_plugins())
    yield
    for provider in set(discovery._manager.get_plugins()) - before:
        if not provider.entry.cls.__module__.startswith("lagnet_plugins"):
            discovery._manager.unregister(provider)


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr("lagnet.experiments.sweeps.sweep_report._figure", lambda *_: None)


@pytest.fixture
def public_data(monkeypatch):
    if not PUBLIC_DATA.is_dir():
        pytest.skip("the public data in ../shared is absent")
    monkeypatch.setenv("LAGNET_DATA", str(PUBLIC_DATA / "networks"))
    return PUBLIC_DATA


@pytest.fixture(scope="session")
def karate():
    return nx.Graph(nx.karate_club_graph().edges())


@pytest.fixture(scope="session")
def karate_recording(karate):
    return lagnet.simulate(karate, tau=0.08, duration=2000)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run the command line in an empty folder; return its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = main([str(word) for word in words])
        return status, *capsys.readouterr()

    return run
