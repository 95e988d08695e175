"""The command line's words and flags."""

import argparse
import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from lagnet._version import VERSION
from lagnet.errors import LagnetError, require, unknown

OF_A_MODEL = ("predict", "locate")
_COMMANDS = ("run", "infer", "compare", *OF_A_MODEL, "simulate", "report", "plugins")
_SECOND_CONDITION = r"\+*data\.against\w*=(?!null$)"
_OVERRIDE = r"[+~]*[\w./@-]+=|~\w[\w.]*$"
_USAGE = """lagnet [KEY=VALUE ...]                  simulate a network, recover it, write a report
       lagnet -m KEY=A,B ...                   sweep; hydra/launcher=joblib uses all cores
       lagnet experiment=NAME [quick=true]     a bundled experiment
       lagnet run FILE.yaml [KEY=VALUE ...]    an experiment of your own
       lagnet infer FILE... [KEY=VALUE ...]    your recordings; several files are trials
       lagnet infer 'PATTERN'                  a job for each file, and the links pooled over them
       lagnet infer FILE --window W [--step S] each link's weight and delay over time
       lagnet compare A B [KEY=VALUE ...]      which links differ between two recordings
       lagnet compare FILE KEY=VALUE ...       or between two time ranges of one; see the example
       lagnet predict RESULT FILE [--steps N]  predict a new recording with a result's model
       lagnet locate RESULT FILE               where and when a new recording was disturbed
       lagnet simulate --to FILE [KEY=VALUE]   write a recording and its true network
       lagnet report FOLDER                    show a stored result, and build its report again
       lagnet plugins                          what is registered, with parameters"""
_EXAMPLES = """examples:
  lagnet network=karate dynamics=kuramoto delay.tau=0.07
  lagnet -m delay.tau=0.01,0.05 seed=0,1,2
  lagnet infer recording.csv --dt 0.1
  lagnet infer recording.csv inference.inputs=stimulus inference.allowed=pairs.csv
  lagnet compare rest.csv task.csv inference.rate=0.01
  lagnet compare day.csv data.start=0 data.stop=600 data.against_start=900 data.against_stop=1500
  lagnet predict outputs/normal today.csv --steps 5 --to predicted.csv

environment:
  LAGNET_CACHE        where compiled equations, base configs and downloads are kept (default: the user's cache folder)
  LAGNET_DATA         a folder with dolphins.gml, football.gml and polbooks.gml
  LAGNET_MEMORY_GB    the most that one step may claim (default: half of the machine's, container's or cluster job's)
  TMPDIR              where long records are kept during a run
  HYDRA_FULL_ERROR=1  show an unexpected error's traceback

exit status: 0 done, 1 some jobs of a sweep failed or an unexpected error, 2 a mistake in the input, 130 interrupted"""
# Hydra's flags that lagnet lacks, and what does their job.
_NOT_FROM_HYDRA = {
    ("--info", "-i"): "--cfg job prints the config, and `lagnet plugins` the groups",
    ("--hydra-help",): "see lagnet --help",
    ("--shell-completion", "-sc"): "`lagnet plugins` lists the groups and their keys",
    ("--experimental-rerun",): "to resume, repeat the command with the same --out",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise LagnetError(f"{message}. See lagnet --help.")


class _Refused(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        raise LagnetError(
            f"lagnet does not have Hydra's {option_string}: {_NOT_FROM_HYDRA[tuple(self.option_strings)]}."
        )


def _path(word: str) -> Path:
    if "${" not in word or os.path.lexists(word):
        return Path(word)
    from lagnet.experiments.config.interpolation import from_environment

    return Path(str(from_environment("a path", word)))


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="lagnet",
        usage=_USAGE,
        description="Recover a network's links and time delays from noisy time series.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("words", nargs="*", help=argparse.SUPPRESS)
    add("-m", "--multirun", action="store_true", help="sweep over comma-separated values")
    add("--out", type=_path, metavar="FOLDER", help="where results go (default: under outputs/)")
    add("--plugin", type=_path, action="append", default=[], metavar="FILE.py", help="load a plugin file; repeatable")
    add("--dt", type=float, help="the time between samples of a recording")
    add("--truth", metavar="FILE", help="the true network of a recording, to score against")
    add("--window", type=float, metavar="W", help="track the links in windows of this length, in the unit of dt")
    add("--step", type=float, metavar="S", help="with --window: the time from one window to the next")
    add("--to", type=_path, metavar="FILE", help="where simulate (.csv, .tsv, .npy, .npz) or predict (.csv) writes")
    add("--steps", type=int, metavar="N", help="with predict: how many samples ahead (default: 1)")
    add("--threads", type=int, default=1, metavar="N", help="BLAS threads for each job of a sweep (default: 1)")
    add("-v", "--verbose", action="store_true", help="print every link, warning and note of a result")
    add("--dry-run", action="store_true", help="check the config and the limits, and run nothing")
    add("-c", "--cfg", choices=["job", "hydra", "all"], metavar="job", help="print the config, unchecked")
    add("--resolve", action="store_true", help="with --cfg: replace ${...} references by their values")
    add("-p", "--package", metavar="KEY", help="with --cfg: print this part alone")
    add("-cd", "--config-dir", type=_path, action="append", default=[], metavar="FOLDER", help="your config groups")
    add("-cp", "--config-path", type=_path, metavar="FOLDER", help="run FOLDER/config.yaml")
    add("-cn", "--config-name", metavar="NAME", help="run NAME.yaml, from the config path or directory")
    add("-r", "--run", action="store_true", help=argparse.SUPPRESS)
    for flags in _NOT_FROM_HYDRA:
        add(*flags, nargs="?", action=_Refused, help=argparse.SUPPRESS)
    add("--version", action="version", version=f"lagnet {VERSION}")
    return parser


def _is_file(word: str) -> bool:
    return os.path.isfile(word)  # noqa: PTH113 (Path.is_file raises on a very long word)


def _names_files(word: str) -> bool:
    return _is_file(word) or any(map(_is_file, glob.iglob(word)))  # noqa: PTH207 (Path.glob refuses absolute patterns)


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    options = _parser().parse_intermixed_args(argv)
    words = options.words
    options.command = words.pop(0) if words and words[0] in _COMMANDS else None
    options.overrides = [word for word in words if re.match(_OVERRIDE, word) and not _names_files(word)]
    options.files = [word for word in words if word not in options.overrides]
    _take_hydra_flags(options)
    if options.command is None and options.files:
        word = options.files[0]
        command = "run" if word.endswith((".yaml", ".yml")) else "infer"
        require(not _is_file(word), f"To use {word}, write: lagnet {command} {word}")
        require(word != "track", "To track links over time, write: lagnet infer FILE --window W")
        raise unknown("command", word, _COMMANDS)
    _check_file_count(options)
    require(options.steps is None or options.command == "predict", "--steps goes with lagnet predict.")
    if options.command in OF_A_MODEL:
        _check_model_flags(options)
        options.files = [str(_path(word)) for word in options.files]
        return options
    if options.command in ("run", "report"):  # a recording's path is resolved with the rest of the config
        options.files = [str(_path(options.files[0]))]
    require((options.to is None) != (options.command == "simulate"), "--to FILE and lagnet simulate go together.")
    require(options.threads >= 1, "--threads must be at least 1.")
    if options.command in ("report", "plugins"):
        require(not options.overrides and not options.out, f"lagnet {options.command} takes no settings or --out.")
    if options.command in ("report", "plugins", "simulate"):
        require(
            options.window is None and options.step is None, f"lagnet {options.command} takes no --window or --step."
        )
    return options


def _check_model_flags(options: argparse.Namespace) -> None:
    taken = {"words", "dt", "plugin", *(("steps", "to") if options.command == "predict" else ())}
    for name, default in vars(_parser().parse_args([])).items():
        if name not in taken and getattr(options, name) != default:
            advice = {"step": " Did you mean --steps?", "out": " Name a file with --to."} if "to" in taken else {}
            raise LagnetError(f"lagnet {options.command} takes no --{name.replace('_', '-')}.{advice.get(name, '')}")
    require(options.steps is None or options.steps >= 1, "--steps must be at least 1.")


def _check_file_count(options: argparse.Namespace) -> None:
    command, count = options.command, len(options.files)
    has_second = any(re.match(_SECOND_CONDITION, word) for word in options.overrides)
    needs, fits = {
        "run": ("one YAML file", count == 1),
        "report": ("one folder", count == 1),
        "infer": ("a file", count >= 1),
        "compare": ("two files", count == 2 or (count == 1 and has_second)),
        **dict.fromkeys(OF_A_MODEL, ("a result's folder and a file", count == 2)),
    }.get(command or "", ("no file", count == 0))
    advice = "See lagnet --help."
    if command == "compare" and count > 2:
        advice = "For several trials a condition, write: lagnet infer A1 A2 'data.against=[B1,B2]'"
    elif command == "compare" and count == 1:
        advice = "For two time ranges of one file, write: lagnet compare FILE data.stop=T data.against_start=T"
    require(fits, f"lagnet {command} takes {needs}, but got {count}. {advice}")


def _take_hydra_flags(options: argparse.Namespace) -> None:
    require(options.cfg in (None, "job"), f"lagnet has no --cfg {options.cfg}, only --cfg job.")
    require(options.cfg or not (options.resolve or options.package), "--resolve and --package go with --cfg job.")
    require(not (options.run and options.multirun), "Give either --run or --multirun, not both.")
    folders = [*filter(None, [options.config_path]), *options.config_dir]
    for folder in folders:
        require(os.path.isdir(folder), f"The config folder {folder} does not exist.")  # noqa: PTH112
    options.config_dir = [folder.resolve() for folder in folders]
    if options.config_path or options.config_name:
        require(not options.command and not options.files, "--config-path and --config-name stand for `run FILE`.")
        stem = re.sub(r"\.ya?ml$", "", options.config_name or "config")
        names = [str(folder / f"{stem}{ending}") for folder in folders or [Path()] for ending in (".yaml", ".yml")]
        options.command, options.files = "run", [next(filter(_is_file, names), names[0])]
