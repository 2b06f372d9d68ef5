"""Runs tws, or its tests, from a clone with nothing but Python. `python run.py help` lists the tasks."""

import sys

if sys.version_info < (3, 11):  # noqa: UP036 - an older Python must get this message and not a traceback
    sys.exit("tws needs Python 3.11 or later, and this is " + sys.version.split()[0])

from tools.tasks.main import main

sys.exit(main(sys.argv[1:]))
