"""``python -m hensnb``, which is the same as the command ``hensnb``."""

import os
import sys

# With -m, Python looks for every module in the current folder first, so that a voila.py there would
# be run in place of the library. That folder stays only if this package lies in it.
_HOME = os.path.dirname(os.path.dirname(__file__))
if sys.path[0] == os.getcwd() and sys.path[0] != _HOME:
    del sys.path[0]

from hensnb.cli import main  # noqa: E402

sys.exit(main())
