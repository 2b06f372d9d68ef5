"""What the project declares, and what it tells people to install."""

import re
import subprocess
import sys

from tools.tasks.compat import lowest_versions
from tools.tasks.main import TASKS
from tools.tasks.project import FORMAT_EXTRAS, ROOT, package_name, requirements

_INSTALLS_BY_NAME = re.compile(
    r"\b((pip3?|pipx|tool) (install|run)|uv add|uvx)( +-\S+)* +[`'\"]?tws(?![\w/.-]| +@)|\btws\[[a-z]"
)


def test_nothing_installs_tws_by_name_because_on_pypi_it_is_another_package():
    assert "tws" not in map(package_name, requirements("dev", "peers", *FORMAT_EXTRAS))
    files = [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    for folder in ("tws", "examples", "benchmarks"):
        files += [
            path for path in (ROOT / folder).rglob("*") if path.suffix in (".py", ".md", ".toml", ".txt")
        ]
    assert [path for path in files if _INSTALLS_BY_NAME.search(path.read_text(encoding="utf-8"))] == []


def test_the_dev_extra_has_the_packages_of_each_format():
    assert set(requirements(*FORMAT_EXTRAS)) <= set(requirements("dev"))


def test_each_package_that_a_user_installs_has_a_minimum():
    pins = lowest_versions()
    assert list(map(package_name, pins)) == list(map(package_name, requirements(*FORMAT_EXTRAS)))
    assert all(re.fullmatch(r"[\w-]+==[\d.]+", pin) for pin in pins)


def test_each_task_has_a_make_target_and_needs_only_the_standard_library():
    targets = re.search(r"TARGETS := (.*)", (ROOT / "Makefile").read_text(encoding="utf-8"))[1].split()
    assert targets == ["demo", *TASKS]
    shown = subprocess.check_output([sys.executable, "-S", ROOT / "run.py", "help"], text=True)
    assert re.findall(r"^  (\w+)", shown, re.M) == list(TASKS)
