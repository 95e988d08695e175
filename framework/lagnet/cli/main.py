"""The `lagnet` command: every failure becomes one message and an exit status."""

import argparse
import atexit
import gc
import os
import sys
import traceback
import warnings
from collections.abc import Sequence
from pathlib import Path

from lagnet.cli import arguments
from lagnet.errors import LagnetError, describe
from lagnet.network.names import printable

_OBJECTS_A_COLLECTION = 1_000_000


def main(argv: Sequence[str] | None = None) -> int:
    # Collections during the imports and at the exit would take a fifth of a short run.
    gc.set_threshold(_OBJECTS_A_COLLECTION)
    atexit.register(gc.freeze)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(f"Warning: {printable(message)}", file=sys.stderr)
            return _dispatch(arguments.parse(argv))
    except LagnetError as error:
        print(f"lagnet: {printable(error)}", file=sys.stderr)
        return 2
    except MemoryError:
        print("lagnet: out of memory. Use fewer nodes or a shorter max_delay.", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("lagnet: interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # as in `lagnet plugins | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except Exception as error:
        return _report_unexpected(error)


def _report_unexpected(error: Exception) -> int:
    from lagnet.registry.discovery import blame

    if fault := blame(error):
        message, status = fault, 2
    elif isinstance(error, OSError) and error.strerror:  # a full disk, say
        message, status = f"{error.filename}: {error.strerror}" if error.filename else error.strerror, 2
    else:
        message, status = f"unexpected {describe(error)}", 1
    if os.environ.get("HYDRA_FULL_ERROR") == "1":
        traceback.print_exception(error)
    else:
        message += ". Set HYDRA_FULL_ERROR=1 to see the whole traceback."
    print(f"lagnet: {printable(message)}", file=sys.stderr)
    return status


def _dispatch(options: argparse.Namespace) -> int:
    # Imported late, so that --help and a typing mistake answer at once.
    from lagnet.registry import discovery, plugin_files

    discovery.load_installed()
    for path in options.plugin:
        plugin_files.load_file(path)
    if options.command == "plugins":
        from lagnet.cli.listing import list_plugins

        return list_plugins()
    if options.command in arguments.OF_A_MODEL:
        from lagnet.cli.applying import apply_model

        return apply_model(options)
    from lagnet.cli import commands

    if options.command == "report":
        return commands.report(Path(options.files[0]), options.verbose)
    return commands.run(options)
