import subprocess
import sys

RUN = """
import sys
from tws.cli.main import main

sys.argv = ["tws", "run", "-c", "buy 100 AAPL 255.70 ats"]
try:
    main()
finally:
    print(sorted({"pydantic", "textual", "httpx", "tws.files.table"} & sys.modules.keys()))
"""


def test_a_plain_script_loads_none_of_the_slow_libraries():
    lines = subprocess.run([sys.executable, "-c", RUN], capture_output=True, text=True).stdout.splitlines()
    assert "working" in lines[0]
    assert lines[-1] == "[]"


OPEN = """
import sys
from pathlib import Path
from tws.ui.config.preferences import Preferences
from tws.ui.config.themes import load_theme
import tws.ui.launch

folder = Path(sys.argv[1])
load_theme(Preferences(folder).theme, folder)
print(sorted({"pydantic", "httpx"} & sys.modules.keys()))
"""


def test_the_workstation_loads_pydantic_only_for_a_file_that_the_user_has(tmp_path):
    result = subprocess.run([sys.executable, "-c", OPEN, tmp_path], capture_output=True, text=True)
    assert result.stdout == "[]\n"
