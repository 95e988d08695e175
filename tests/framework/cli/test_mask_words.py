"""A mask's condition needs only the shell's quotes."""

import pytest
import yaml


@pytest.mark.parametrize("mask", ["fd<0.5", "state==rest", "fd <= 0.5", "state != 'a b'", "~bad", "état==repos"])
def test_a_condition_is_taken_as_it_is_written(cli, mask):
    status, out, _ = cli("infer", "f.csv", f"data.mask={mask}", "--cfg", "job", "-p", "data")
    assert (status, yaml.safe_load(out)["mask"]) == (0, mask)


def test_commas_sweep_over_conditions(cli):
    status, out, _ = cli("infer", "f.csv", "-m", "data.mask=null,fd<0.2,fd<0.5", "--cfg", "job", "-p", "data")
    assert (status, yaml.safe_load(out)["mask"]) == (0, None)
    assert "The first of 3 jobs" in out


@pytest.mark.parametrize("mask", ["[1,0", "'fd<0.5"])
def test_a_broken_list_or_quote_is_still_refused(cli, mask):
    status, _, errors = cli("infer", "f.csv", f"data.mask={mask}", "--cfg", "job")
    assert (status, "Cannot read" in errors) == (2, True)
