"""Switch off each stage of the method, and double or halve each named number: what does the answer lose?

    python benchmarks/ablation.py [--cases K] [WORD ...]      only the parts whose names hold one of these words

A first run of a record tells which parts act on it. Few of them move its answer, so they are changed many at once,
and a group that does move it is halved until its parts stand alone (Dorfman, Ann. Math. Stat. 14, 436, 1943).
A number that is a default argument keeps its value there.
"""

import argparse
import ast
import contextlib
import cProfile
import functools
import importlib
import itertools
import signal
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

from common import on_all_cores, print_table

import numpy as np
from ablation_cases import Figures, Known, figures_of, makers
from ablation_stages import STAGES, WITH_SIDE_EFFECTS

PACKAGES = ("lagnet_plugins.models", "lagnet.preparation")
GROUP = 32
# The most that a record's figures may move, and count as the same.
SLIGHT = Figures(f1=0.03, auc=0.01, sure_but_false=1, uncovered=2)
# A run has failed once it takes this many times as long as the first.
SLOWEST = 10

# Where a part is, its name there, and what stands in for it.
Change = tuple[Any, str, Any]


class Baseline(NamedTuple):
    known: Known
    figures: Figures
    # The stages that changed something, and the global names that were read.
    acting: set[str]
    seconds: float


class TooSlow(BaseException):
    pass


def own_modules() -> list[Any]:
    return [module for name, module in sys.modules.items() if name.startswith(("lagnet.", "lagnet_plugins."))]


@contextlib.contextmanager
def replaced(owner: Any, name: str, value: Any) -> Iterator[None]:
    """Also wherever a module imported it."""
    original = getattr(owner, name)
    with contextlib.ExitStack() as stack:
        for holder in {owner, *(module for module in own_modules() if vars(module).get(name) is original)}:
            stack.enter_context(mock.patch.object(holder, name, value))
        yield


def located(stage: str) -> tuple[Any, str]:
    module, path = stage.split(":")
    *classes, name = path.split(".")
    return functools.reduce(getattr, classes, importlib.import_module(f"lagnet_plugins.models.{module}")), name


def named_numbers() -> dict[str, tuple[Any, str]]:
    numbers = {}
    for module in own_modules():
        if module.__name__.startswith(PACKAGES):
            lines = (each for each in ast.parse(Path(module.__file__).read_text()).body if isinstance(each, ast.Assign))
            for line in (each for each in lines if not ast.unparse(each.value).startswith("range")):
                for name in (each.id for each in ast.walk(line.targets[0]) if isinstance(each, ast.Name)):
                    if name.isupper() and isinstance(vars(module)[name], int | float):
                        numbers[f"{module.__name__.split('.', 2)[2]}:{name}"] = module, name
    return dict(sorted(numbers.items()))


def watched(stage: str, acting: set[str]) -> Callable[..., Any]:
    original = getattr(*located(stage))

    def run(*arguments: Any, **keywords: Any) -> Any:
        answer = original(*arguments, **keywords)
        if stage not in acting:
            other = STAGES[stage](*arguments, **keywords)
            try:
                same = answer is other or np.array_equal(answer, other, equal_nan=True)
            except (TypeError, ValueError):
                same = isinstance(answer, dict | list) and answer == other
            if stage in WITH_SIDE_EFFECTS or not same:
                acting.add(stage)
        return answer

    return run


def baseline_of(known: Known) -> Baseline:
    acting: set[str] = set()
    started = time.process_time()
    with contextlib.ExitStack() as stack, cProfile.Profile() as calls:
        for stage in STAGES:
            stack.enter_context(replaced(*located(stage), watched(stage, acting)))
        figures = figures_of(known)
    codes = [entry.code for entry in calls.getstats() if not isinstance(entry.code, str)]
    names = {f"{code.co_filename}:{name}" for code in codes if "lagnet" in code.co_filename for name in code.co_names}
    return Baseline(known, figures, acting | names, time.process_time() - started)


def by_turns(names: list[str]) -> list[str]:
    """One from each group, and then the next of each."""
    shuffled = np.random.default_rng(0).permutation(names).tolist()
    groups = [[name for name in shuffled if name.startswith(group)] for group in sorted({n.split()[0] for n in names})]
    return [name for turn in itertools.zip_longest(*groups) for name in turn if name]


def changes_for(baseline: Baseline, rng: np.random.Generator) -> dict[str, Change]:
    """Of the parts that act on the record."""
    changes = {stage: (*located(stage), STAGES[stage]) for stage in STAGES if stage in baseline.acting}
    for label, (module, name) in named_numbers().items():
        value, factor = vars(module)[name], rng.choice([2, 0.5])
        readers = {f"{each.__file__}:{name}" for each in own_modules() if vars(each).get(name) is value}
        # A share stays a share: its odds are doubled or halved.
        other = factor * value / (1 + (factor - 1) * value) if 0 < value < 1 else type(value)(factor * value) or 1
        if readers & baseline.acting:
            changes[label] = module, name, other
    return changes


def forget_tables() -> None:
    """Those that were worked out from the numbers as they stood."""
    for module in (each for each in own_modules() if each.__name__.startswith(PACKAGES)):
        for function in (each for each in vars(module).values() if hasattr(each, "cache_clear")):
            function.cache_clear()


def _give_up(*_: object) -> None:
    raise TooSlow


def losses_under(changes: list[Change], baseline: Baseline) -> np.ndarray:
    """Those of `Figures`, and last whether the run failed."""
    signal.signal(signal.SIGPROF, _give_up)
    forget_tables()
    with contextlib.ExitStack() as stack:
        stack.callback(forget_tables)
        for change in changes:
            stack.enter_context(replaced(*change))
        try:
            signal.setitimer(signal.ITIMER_PROF, SLOWEST * baseline.seconds)
            figures = figures_of(baseline.known)
        except (Exception, TooSlow):
            return np.eye(len(SLIGHT) + 1)[-1]
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
    return np.append(np.subtract(baseline.figures, figures) * [1, 1, -1, -1], 0)


def losses_on(case: str, words: list[str]) -> dict[str, np.ndarray]:
    """For each part that acts on this record."""
    baseline, rng = baseline_of(makers()[case]()), np.random.default_rng(list(case.encode()))
    changes = changes_for(baseline, rng)
    parts = [part for part in rng.permutation([*changes]).tolist() if not words or any(w in part for w in words)]
    groups, losses = [parts[first : first + GROUP] for first in range(0, len(parts), GROUP)], {}
    while groups:
        group = groups.pop()
        loss = losses_under([changes[part] for part in group], baseline)
        if not (np.abs(loss) > [*SLIGHT, 0]).any():
            losses |= dict.fromkeys(group, 0 * loss)
        elif len(group) == 1:
            losses[group[0]] = loss
        else:
            groups += [group[::2], group[1::2]]
    return losses


def row(part: str, by_case: dict[str, dict[str, np.ndarray]]) -> list[object]:
    losses = {case: each[part] for case, each in by_case.items() if part in each}
    moved = {case: loss for case, loss in losses.items() if loss.any()}
    if not moved:
        return [part, len(losses), 0, *[""] * (len(SLIGHT) + 2)]
    totals, errors = np.sum([*moved.values()], axis=0), np.linalg.norm([*moved.values()], axis=0)
    cells = [f"{total:+.2g} ± {error:.2g}" if error else "0" for total, error in zip(totals, errors, strict=True)]
    worst = max(moved, key=lambda case: (moved[case] / [*SLIGHT, 1]).sum())
    return [part, len(losses), len(moved), *cells[:-1], int(totals[-1]), worst]


HEADER = ["part", "tried", "moved", "F1 lost", "AUC lost", "more sure but false", "more uncovered", "failed", "worst"]


def main(words: list[str] | None = None, most: int | None = None) -> None:
    cases = by_turns([*makers()])[:most]
    by_case = dict(zip(cases, on_all_cores(losses_on, [(case, words or []) for case in cases]), strict=True))
    print_table(HEADER, (row(part, by_case) for part in sorted(set().union(*by_case.values()))))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--cases", type=int, dest="most")
    main(**vars(parser.parse_args()))
