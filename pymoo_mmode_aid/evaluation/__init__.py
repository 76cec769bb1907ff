"""Slow models: a journal of evaluations, workers that may fail, and runs that keep them all busy."""

from ._asynchronous import minimize_async
from ._copies import copied as copied
from ._copies import pack as pack
from ._copies import unpack as unpack
from ._dask import end_with_client as end_with_client
from ._evaluator import DurableEvaluator
from ._guard import OwnPrograms as OwnPrograms
from ._journal import is_journal as is_journal
from ._process import Crash as Crash
from ._process import child_of_thread as child_of_thread
from ._process import end_children as end_children
from ._reading import read_journal, read_result
from ._session import RunStopped as RunStopped

# The other names are for studies and the command line.
__all__ = ["DurableEvaluator", "minimize_async", "read_journal", "read_result"]
