"""Proposes designs by a Gaussian process of each objective and constraint, where evaluations are few."""

from ._surrogate import Surrogate as Surrogate
