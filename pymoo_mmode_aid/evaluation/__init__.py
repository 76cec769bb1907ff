"""Slow models: a journal of evaluations, workers that may fail, and runs that keep them all busy."""

from ._asynchronous import minimize_async
from ._evaluator import DurableEvaluator
from ._journal import is_journal as is_journal
from ._reading import read_journal, read_result
from ._session import RunStopped as RunStopped

__all__ = ["DurableEvaluator", "minimize_async", "read_journal", "read_result"]
