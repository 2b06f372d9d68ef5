"""The examples in docs/python.md, run."""

import re
import subprocess
import sys
from pathlib import Path

from tws.files.folder import default_folder

PAGE = Path(__file__).parents[2] / "docs" / "python.md"
CLIENT, BACKTEST, FIXTURE = re.findall(r"```python\n(.*?)```", PAGE.read_text(), re.S)


def test_the_clients_example_trades(start_engine):
    start_engine(folder=default_folder())
    exec(CLIENT, names := {})
    assert names["fill"].venue == "ATS"


def test_the_backtest_is_the_one_in_examples():
    assert (PAGE.parents[1] / "examples" / "backtest" / "breakout.py").read_text().endswith(BACKTEST)


def test_the_fixtures_example_passes_in_a_project_with_no_configuration(tmp_path):
    (tmp_path / "test_bot.py").write_text(FIXTURE)
    command = [sys.executable, "-m", "pytest", "--strict-markers"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "1 passed" in result.stdout, result.stdout
