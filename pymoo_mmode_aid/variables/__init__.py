"""Kinds of variable, and the design space that encodes, samples and measures designs."""

from ._description import declare_variable as declare_variable
from ._description import describe_variables as describe_variables
from ._description import described_items as described_items
from ._groupings import Grouping as Grouping
from ._kinds import LogReal, Ordered, Partition, Periodic, Permutation, When
from ._orders import Order as Order
from ._space import DesignSpace as DesignSpace

__all__ = ["LogReal", "Ordered", "Partition", "Periodic", "Permutation", "When"]
