"""Python imports this as it starts, because the suite puts this folder on PYTHONPATH."""

import network_guard

network_guard.install()
