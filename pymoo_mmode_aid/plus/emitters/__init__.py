"""The emitters, which propose searches. They read what the run knows, and change none of it."""

from ._base import Emitter
from ._escape import Escape
from ._evolve import Evolve
from ._fill import Fill
from ._leap import Leap
from ._neighbours import Neighbours, Switch
from ._noise import Noise
from ._polish import Polish
from ._restart import Restart
from ._surrogate import HORIZON, Surrogate
from ._trace import Overtake, Trace
