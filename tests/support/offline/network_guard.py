"""Refuses every connection and name lookup beyond loopback, before it is made.

The suite installs this in its own process, and `sitecustomize` does so in every Python that the suite starts.
Each refusal is also added to a file, so the test fails even if the code under test hides the error.
A library that opens sockets in C, such as QuickFIX, is beyond its reach.
"""

import ipaddress
import os
import socket
import sys
from functools import wraps

FOLDER = os.path.dirname(__file__)  # noqa: PTH120 - pathlib would slow the start of every child process
LOG_VARIABLE = "TWS_TEST_REFUSALS"

_LOOKUPS = {"socket.getaddrinfo", "socket.gethostbyname", "socket.gethostbyaddr"}
_SENDS = {"socket.connect", "socket.sendto", "socket.sendmsg"}
# These methods look a name up before they raise their audit event. Each has its address at this argument.
_ADDRESS_AT = {"connect": 0, "connect_ex": 0, "bind": 0, "sendto": -1, "sendmsg": 3}


class NetworkRefused(PermissionError):
    pass


def is_loopback(host):
    name = host.decode("ascii", "replace") if isinstance(host, bytes | bytearray) else str(host)
    try:
        address = ipaddress.ip_address(name)
    except ValueError:
        return name.lower() == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def check_host(action, host):
    # With no host, getaddrinfo answers with this machine's own addresses and asks nobody.
    if host is not None and not is_loopback(host):
        _refuse(f"{action} {host!r}")


def check_address(action, family, address):
    if family in (socket.AF_INET, socket.AF_INET6) and isinstance(address, tuple) and address:
        is_wildcard = action == "bind" and address[0] in ("", "0.0.0.0", "::")
        check_host(action, None if is_wildcard else address[0])


def check_child(command, environment):
    """A child that was given an environment of its own must still load the guard."""
    if environment is not None and not (
        FOLDER in environment.get("PYTHONPATH", "").split(os.pathsep) and LOG_VARIABLE in environment
    ):
        _refuse(f"start {command!r} without the guard: add to PYTHONPATH and os.environ, do not replace them")


def checking_first(method, name):
    place = _ADDRESS_AT[name]

    @wraps(method)
    def checked(self, *arguments):
        if arguments and place < len(arguments):
            check_address(name, self.family, arguments[place])
        return method(self, *arguments)

    checked.is_guarded = True
    return checked


def checking_proactor(method, name):
    """On Windows, asyncio connects and sends through calls of its own, which raise no audit event."""

    @wraps(method)
    def checked(self, connection, *arguments, **named):
        check_address(name, connection.family, named.get("addr", arguments[-1]))
        return method(self, connection, *arguments, **named)

    checked.is_guarded = True
    return checked


def install():
    if getattr(socket.socket.connect, "is_guarded", False):
        return
    sys.addaudithook(_audit)
    for name in _ADDRESS_AT:
        if hasattr(socket.socket, name):
            setattr(socket.socket, name, checking_first(getattr(socket.socket, name), name))
    if sys.platform == "win32":
        from asyncio import IocpProactor

        IocpProactor.connect = checking_proactor(IocpProactor.connect, "connect")
        IocpProactor.sendto = checking_proactor(IocpProactor.sendto, "sendto")


def environment_for_children(log):
    """A proxy on loopback would pass a request on to any host, so none is used."""
    path = os.pathsep.join(filter(None, (FOLDER, os.environ.get("PYTHONPATH"))))
    return {"PYTHONPATH": path, LOG_VARIABLE: str(log), "no_proxy": "*", "NO_PROXY": "*"}


def _audit(event, arguments):
    if event in _LOOKUPS:
        check_host("look up", arguments[0])
    elif event == "socket.getnameinfo":
        check_host("look up", arguments[0][0])
    elif event in _SENDS:
        check_address(event.removeprefix("socket."), arguments[0].family, arguments[1])
    elif event == "subprocess.Popen" and LOG_VARIABLE in os.environ:
        check_child(arguments[1], arguments[3])


def _refuse(what):
    message = f"tests stay on loopback, but process {os.getpid()} tried to {what}"
    if log := os.environ.get(LOG_VARIABLE):
        with open(log, "a", encoding="utf-8") as file:  # noqa: PTH123
            print(message, file=file)
    raise NetworkRefused(message)
