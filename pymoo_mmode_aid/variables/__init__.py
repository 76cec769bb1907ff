"""Kinds of variable, and the design space that encodes, samples and measures designs.

An entry of ``vtype`` is a type, a class such as `Periodic` that takes its bounds from ``xl`` and ``xu``, or
a variable with its own bounds or options. A `Permutation` or `Partition` is one entry that fills n columns.
The model gets an array of bool for ``vtype=bool``, of int if every value is whole, and otherwise of float.

Starting points, repairs, ask and tell use the same dicts as the model, and ``sampling`` also takes a data
frame. A starting point may leave out an idle variable. A repair that switches a variable on must give it a
value. A positive real that spans 4 to 16 decades gets a warning that suggests `LogReal`.

`Ordered`, `Periodic` and `LogReal` also run in pymoo's ``MixedVariableGA``, as a choice or a real. The
rivals take only reals, integers and bits.
"""

from ._description import declare_variable as declare_variable
from ._description import describe_variables as describe_variables
from ._description import described_items as described_items
from ._groupings import Grouping as Grouping
from ._kinds import LogReal, Ordered, Partition, Periodic, Permutation, When
from ._orders import Order as Order
from ._space import DesignSpace as DesignSpace

__all__ = ["LogReal", "Ordered", "Partition", "Periodic", "Permutation", "When"]
