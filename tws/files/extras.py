"""The optional packages that some kinds of file need."""

import sys


def install_command(package: str) -> str:
    """It names this Python, because the user's own `pip` may belong to another."""
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    return f"{python} -m pip install {package}"
