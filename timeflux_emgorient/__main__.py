"""``python -m timeflux_emgorient`` is the ``emgorient`` command."""

import sys

from timeflux_emgorient.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
