"""Slow models: a journal of evaluations, workers that may fail, and runs that keep them all busy."""

from ._asynchronous import minimize_async
from ._evaluator import DurableEvaluator
from ._journal import is_journal as is_journal
from ._journal import read_journal, read_result
from ._session import RunStopped as RunStopped
from ._workers import Crash as Crash
from ._workers import OwnPrograms as OwnPrograms
from ._workers import child_of_thread as child_of_thread
from ._workers import copied as copied
from ._workers import end_children as end_children
from ._workers import end_with_client as end_with_client
from ._workers import pack as pack
from ._workers import unpack as unpack

# The other names are for studies and the command line.
__all__ = ["DurableEvaluator", "minimize_async", "read_journal", "read_result"]
