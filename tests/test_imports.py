import subprocess
import sys

RUN = """
import sys
from tws.cli.main import main

sys.argv = ["tws", "run", "-c", "buy 100 AAPL 255.70 ats"]
try:
    main()
finally:
    print(sorted({"pydantic", "textual", "httpx"} & sys.modules.keys()))
"""


def test_a_plain_script_loads_none_of_the_slow_libraries():
    lines = subprocess.run([sys.executable, "-c", RUN], capture_output=True, text=True).stdout.splitlines()
    assert "working" in lines[0]
    assert lines[-1] == "[]"
