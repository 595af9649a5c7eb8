"""``python -m hensnb``."""

import sys

from hensnb.cli import main

sys.exit(main())
