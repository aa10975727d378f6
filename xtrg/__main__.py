"""`python -m xtrg` is the `xtrg` command."""

import sys

from xtrg.cli import main

sys.exit(main())
