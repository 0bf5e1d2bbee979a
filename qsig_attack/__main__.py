"""`python -m qsig_attack`."""

import sys

from qsig_attack.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
