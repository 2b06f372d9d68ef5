"""The workstation's screen, a Textual application.

`state` follows the desk. The `panes` and `bars` show it, and post messages that `MainScreen` carries out.
Every key and command is an action in the table in `config.actions`.
"""

import os

# Textual paints a change up to two of its own frames late, which at its usual 60 a second is most of the
# time between a key and its answer. It paints only when something has changed, so a higher rate is free.
os.environ.setdefault("TEXTUAL_FPS", "500")
