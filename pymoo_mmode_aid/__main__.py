"""``python -m pymoo_mmode_aid`` is the ``mmode-aid`` command."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
