"""No test here makes a real call to another host. They raise audit events by hand, or wrap a dummy method."""

import asyncio
import os
import socket
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.support.offline import network_guard

NAME, NUMBER = "elsewhere.invalid", "192.0.2.1"
IPV4, IPV6 = SimpleNamespace(family=socket.AF_INET), SimpleNamespace(family=socket.AF_INET6)

HIDES_THE_ERROR = f"""
import subprocess, sys

def test_whose_child_hides_the_error():
    code = "import sys; sys.audit('socket.gethostbyname', '{NAME}')"
    subprocess.run([sys.executable, "-c", code], capture_output=True)
"""


@pytest.mark.parametrize(
    "event",
    [
        ("socket.getaddrinfo", NAME, 443, 0, 0, 0),
        ("socket.getaddrinfo", NAME.encode(), 443, 0, 0, 0),
        ("socket.getaddrinfo", f"localhost.{NAME}", 443, 0, 0, 0),
        ("socket.gethostbyname", NAME),
        ("socket.gethostbyaddr", NUMBER),
        ("socket.getnameinfo", (NUMBER, 443)),
        ("socket.connect", IPV4, (NUMBER, 443)),
        ("socket.connect", IPV6, (f"::ffff:{NUMBER}", 443, 0, 0)),
        ("socket.sendto", IPV4, (NUMBER, 53)),
        ("socket.sendmsg", IPV4, (NUMBER, 53)),
        ("subprocess.Popen", "python", ["python"], None, {"PYTHONPATH": "."}),
    ],
)
def test_an_audit_event_for_another_host_is_refused_and_noted(event, take_refusals):
    with pytest.raises(PermissionError, match="tests stay on loopback"):
        sys.audit(*event)
    assert len(take_refusals()) == 1


@pytest.mark.parametrize("host", ["127.0.0.1", "127.8.9.1", "::1", "::ffff:127.0.0.1", "localhost", None])
def test_loopback_is_allowed(host, take_refusals):
    sys.audit("socket.getaddrinfo", host, 80, 0, 0, 0)
    assert take_refusals() == []


@pytest.mark.parametrize(
    ("name", "before"), [("connect", ()), ("connect_ex", ()), ("bind", ()), ("sendto", (b"data",))]
)
def test_a_method_that_would_look_a_name_up_is_stopped_before_it_runs(name, before, take_refusals):
    reached = []
    method = network_guard.checking_first(lambda _, *arguments: reached.append(arguments[-1]), name)
    with pytest.raises(PermissionError, match="tests stay on loopback"):
        method(IPV4, *before, (NAME, 443))
    method(IPV4, *before, ("127.0.0.1", 443))
    assert reached == [("127.0.0.1", 443)]
    assert len(take_refusals()) == 1
    assert getattr(socket.socket, name).is_guarded


def test_a_connection_by_windows_event_loop_is_stopped_before_it_is_made(take_refusals):
    reached = []
    connect = network_guard.checking_proactor(lambda *arguments: reached.append(arguments[-1]), "connect")
    with pytest.raises(PermissionError, match="tests stay on loopback"):
        connect(None, IPV4, (NUMBER, 443))
    connect(None, IPV4, ("127.0.0.1", 443))
    assert (reached, len(take_refusals())) == ([("127.0.0.1", 443)], 1)
    assert sys.platform != "win32" or asyncio.IocpProactor.connect.is_guarded


def test_a_refusal_in_a_child_process_fails_the_test_that_started_it(tmp_path):
    (tmp_path / "test_hiding.py").write_text(HIDES_THE_ERROR)
    root = Path(__file__).parents[1]
    command = [sys.executable, "-m", "pytest", "-q", "-p", "conftest", "--rootdir", tmp_path, tmp_path]
    environment = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    done = subprocess.run(command, cwd=root, env=environment, capture_output=True, text=True)
    assert done.returncode == 1
    assert f"tried to look up '{NAME}'" in done.stdout
