"""`python -m shakepick.cli` is the `shakepick` command."""

import sys

from .main import main

sys.exit(main())
