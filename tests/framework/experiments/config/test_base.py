import json

import pytest

from lagnet.experiments.config import base


@pytest.fixture
def composed(tmp_path, monkeypatch):
    """The base config, as a new process would get it."""
    monkeypatch.setenv("LAGNET_CACHE", str(tmp_path / "cache"))
    return lambda: base.base_config.__wrapped__(None)


def test_the_kept_config_is_the_one_that_hydra_composes(composed, monkeypatch):
    first = composed()
    assert first["method"]["name"] == "auto"
    monkeypatch.delattr(base, "_composed")
    assert composed() == first


def test_a_damaged_file_is_composed_again(composed, tmp_path):
    first = composed()
    (file,) = (tmp_path / "cache/configs").iterdir()
    file.write_text('{"meth')
    assert composed() == first == json.loads(file.read_text())


def test_other_defaults_get_a_config_of_their_own(composed, monkeypatch):
    first, schema_of = composed(), base.schema_of
    monkeypatch.setattr(base, "schema_of", lambda cls: schema_of(cls) | {"further": 1})
    assert composed()["method"] == first["method"] | {"further": 1}


def test_a_cache_that_cannot_be_written_costs_only_time(composed, tmp_path):
    (tmp_path / "cache").touch()
    assert composed()["method"]["name"] == "auto"
