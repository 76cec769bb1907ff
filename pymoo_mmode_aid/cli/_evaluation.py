"""The options of ``mmode-aid run`` for slow models, and the evaluator that they describe."""

import argparse
import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .._checks import require
from ..evaluation import DurableEvaluator

_CONNECT_SECONDS = 10


def add_evaluation(parser: argparse.ArgumentParser) -> None:
    """Add the options for the journal, the workers and the time-out."""
    group = parser.add_argument_group(
        "slow models", "With any of these, a failed evaluation costs one design."
    )
    group.add_argument(
        "--journal", type=Path, metavar="FILE", help="record each evaluation; the same command then resumes"
    )
    where = group.add_mutually_exclusive_group()
    where.add_argument("-j", "--workers", type=int, metavar="N", help="evaluate in N processes")
    where.add_argument("--scheduler", metavar="ADDRESS", help="evaluate on the Dask cluster at this address")
    group.add_argument("--timeout", type=float, metavar="SECONDS", help="end an evaluation that takes longer")
    group.add_argument(
        "--asynchronous", action="store_true", help="give each worker its next design as soon as it is free"
    )
    group.add_argument("--retry-failed", action="store_true", help="evaluate the journal's failures again")


@contextlib.contextmanager
def evaluator_of(arguments: argparse.Namespace) -> Iterator[DurableEvaluator | None]:
    """Yield the evaluator, if any option asks for one. Without --journal, its journal is temporary."""
    if arguments.retry_failed and not arguments.journal:
        raise ValueError("--retry-failed needs the --journal that holds the failures.")
    values = arguments.journal, arguments.workers, arguments.scheduler, arguments.timeout
    if all(value is None for value in values) and not arguments.asynchronous:
        yield None
        return
    with contextlib.ExitStack() as stack:
        executor = None
        if arguments.scheduler is not None:
            client = require("distributed", "dask").Client
            try:
                executor = client(arguments.scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError) as error:
                raise OSError(f"Cannot reach a Dask scheduler at {arguments.scheduler}: {error}") from error
            stack.enter_context(executor)
        path = arguments.journal or Path(stack.enter_context(tempfile.TemporaryDirectory())) / "journal.db"
        options = {"workers": arguments.workers, "retry_failed": arguments.retry_failed}
        with DurableEvaluator(path, executor, arguments.timeout, **options) as made:
            yield made
