"""The `amea` command. Each subcommand is a module here with `configure(parser)` and `run(arguments)`."""

from __future__ import annotations

import argparse
import errno
import importlib
import logging
import os
import re
import sys
from collections.abc import Sequence
from typing import NoReturn

import amea
from amea.cli.console import spell_out_missing_characters
from amea.errors import InputError
from amea.jobs import JobError

COMMANDS = {
    "serve": "Serve the dashboard.",
    "solve": "Solve one junction.",
    "sweep": "Solve over a range of one or two parameters.",
    "inspect": "Print how a data file is read.",
    "nrg": "Solve one junction in equilibrium, by NRG.",
    "fit": "Fit a model to a measured dI/dV: a Kondo peak, a ladder, a diamond or a whole junction.",
    "precompute": "Compute the data of the gallery and the opening page.",
    "cache": "Show or clear the stored results.",
}

_NEGATIVE_NUMBER = re.compile(r"-(\d|\.\d|inf|nan)", re.IGNORECASE)
_DISK_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EROFS)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(message)


def _attach_negative_values(words: Sequence[str]) -> list[str]:
    """argparse takes "-1e-3" for a flag, unless it is written "--bias=-1e-3"."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and _NEGATIVE_NUMBER.match(word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _parse(words: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(prog="amea", description=amea.__doc__, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"amea {amea.__version__}")
    commands = parser.add_subparsers(metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name in words[:1]:  # Only the chosen command pays for its imports.
            module = importlib.import_module(f"amea.cli.{name}")
            module.configure(command)
            command.set_defaults(run=module.run)
    arguments = parser.parse_args(_attach_negative_values(words))
    if "run" not in arguments:
        parser.error(f"name a command: {', '.join(COMMANDS)} (see amea --help)")
    return arguments


def _complain(error: Exception, status: int) -> int:
    print("amea: error:", " ".join(str(error).split()), file=sys.stderr)
    return status


def _is_the_disks_fault(error: BaseException | None) -> bool:
    """The library raises `InputError` for any file that it cannot write, with the system's error as cause."""
    while error is not None and not isinstance(error, OSError):
        error = error.__cause__
    return error is not None and error.errno in _DISK_FAULTS


def _abandon_stuck_output() -> None:
    """Python flushes once more on exit, and a failure there would turn the status into 120."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main(words: Sequence[str] | None = None) -> int:
    """Exit status: 0, or 2 for bad input, 1 for a failed job or write, 130 after Ctrl-C."""
    from amea.cli.report import WarningHandler

    spell_out_missing_characters()
    handler = WarningHandler()
    logging.getLogger("amea").addHandler(handler)
    try:
        arguments = _parse(sys.argv[1:] if words is None else words)
        status = arguments.run(arguments) or 0
        sys.stdout.flush()
        return status
    except InputError as error:
        return _complain(error, 1 if _is_the_disks_fault(error) else 2)
    except BrokenPipeError:
        return 1
    except (JobError, OSError, MemoryError) as error:
        return _complain(error, 1)
    except KeyboardInterrupt:
        print("amea: interrupted", file=sys.stderr)
        return 130
    finally:
        _abandon_stuck_output()
        logging.getLogger("amea").removeHandler(handler)
