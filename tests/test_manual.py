"""What the manual says to try, tried."""

import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.platforms import not_on_windows
from tws.desk.language.help import TOPICS
from tws.engine.web.endpoints import ENDPOINTS
from tws.files.folder import default_folder
from tws.model import limits
from tws.model.reasons import Reason

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


def transcript(page):
    """Each `$ command` in a page's `console` blocks, with what it is shown to print, and its exit status.

    The status is 0 unless the next command is `echo $?`, which shows it.
    """
    blocks = "".join(re.findall(r"```console\n(.*?)```", text_of(page), re.S))
    steps = re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)(?:\$ echo \$\?\n(\d+)\n)?", blocks, re.M)
    return [(command, shown, int(status or 0)) for command, shown, status in steps]


@not_on_windows("the commands are written for a POSIX shell")
@pytest.mark.parametrize("page", [page for page in PAGES if transcript(page)], ids=lambda page: page.stem)
def test_the_commands_on_a_page_print_what_it_shows(page, tmp_path, start_engine):
    """`cat` shows a file that later commands read, and `...` stands for any text."""
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "no_proxy": "*", "PYTHONUTF8": "1"}
    for command, shown, status in transcript(page):
        if command.startswith("cat "):
            (tmp_path / command.removeprefix("cat ")).write_text(shown, encoding="utf-8")
        elif command.startswith("tws engine "):
            engine = start_engine(*shlex.split(command)[2:-1], folder=default_folder())
            environment |= {"URL": engine.url, "TOKEN": engine.token}
        elif not shutil.which(command.split()[0], path=path):
            pytest.skip(f"{command.split()[0]} is not installed")
        else:
            merged = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
            result = subprocess.run(command, shell=True, cwd=tmp_path, env=environment, **merged)
            printed = result.stdout
            is_same = doctest.OutputChecker().check_output(shown.strip(), printed.strip(), doctest.ELLIPSIS)
            assert is_same, f"$ {command}\n{printed}"
            assert result.returncode == status, f"$ {command}\n{printed}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        file = page.parent / (target or page.name)
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(file), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in headings]


def test_the_manual_has_every_word_reason_route_and_limit():
    words = set(re.findall(r"[\w-]+", text_of("language.md")))
    assert [word for word in (*TOPICS, *Reason) if word not in words] == []
    assert [e.path for e in ENDPOINTS if e.path.replace(":path", "") not in text_of("api.md")] == []
    figures = {name: f"{value:,}" for name, value in vars(limits).items() if name.startswith("MAX_")}
    assert [name for name, figure in figures.items() if figure not in text_of("guarantees.md")] == []
