"""The ``mmode-aid`` command. Each subcommand is a module with `add_arguments` and `execute`."""

import argparse
import io
import os
import sys
import traceback
from collections.abc import Sequence
from typing import NoReturn

from .._version import __version__
from . import _explore, _list, _report, _run, _study

__all__ = ["main"]

_COMMANDS = {"run": _run, "explore": _explore, "list": _list, "study": _study, "report": _report}
_USER_ERROR = 2
_INTERRUPTED = 130
_PIPE_CLOSED = 141
_NOT_THE_USERS = {
    *("pymoo_mmode_aid", "pymoo", "numpy", "scipy", "moocore", "matplotlib", "pandas", "plotly", "PIL"),
    *("distributed", "dask", "tornado", "python_calamine", "charset_normalizer", *sys.stdlib_module_names),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(_USER_ERROR, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="mmode-aid", description="Multimodal multi-objective optimisation with pymoo.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, module in _COMMANDS.items():
        module.add_arguments(commands.add_parser(name, help=module.__doc__, description=module.__doc__))
    return parser


def _in_users_code(error: BaseException | None) -> BaseException | None:
    """Return the error, or the cause of it, that has passed through the user's code."""
    while error is not None:
        modules = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__))
        if isinstance(error, SyntaxError) or any(m.partition(".")[0] not in _NOT_THE_USERS for m in modules):
            return error
        error = error.__cause__
    return None


def _print_any_character() -> None:
    """Have letters that the terminal lacks printed as escapes. Standard error does so by itself."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        unset = sys.stdout.encoding == "ascii"  # what Python reports where no locale is set
        sys.stdout.reconfigure(encoding="utf-8" if unset else None, errors="backslashreplace")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status: 0, 1 if a run gave no result, 2 for a user's error."""
    _print_any_character()
    parser = _parser()
    arguments = parser.parse_args(argv)
    if arguments.command is None:
        parser.print_help()
        return 0
    try:
        status = _COMMANDS[arguments.command].execute(arguments)
        sys.stdout.flush()
    except BrokenPipeError:  # as under `| head`; Python would complain again when it flushes at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except (ValueError, TypeError, OSError, ImportError, MemoryError, OverflowError) as error:
        if (origin := _in_users_code(error)) is not None:
            traceback.print_exception(origin)
        message = " ".join(str(error).splitlines()) or type(error).__name__
        print(f"mmode-aid {arguments.command}: error: {message}", file=sys.stderr)
        return _USER_ERROR
    except KeyboardInterrupt:
        print("\nInterrupted.", file=sys.stderr)
        return _INTERRUPTED
    return status
