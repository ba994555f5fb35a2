"""`python -m ttheta` is the `ttheta` command."""

import sys

from ttheta.cli import main

sys.exit(main())
