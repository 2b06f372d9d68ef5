"""Finding the engine that runs on this machine."""

import socket

import msgspec
import pytest

from tws.cli.finding import state_folder
from tws.client import Client
from tws.desk.connection.link import Unreachable
from tws.files.folder import ENGINE_FILE, EngineFile, default_folder, demo_folder


def announce(folder, port):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / ENGINE_FILE).write_bytes(msgspec.json.encode(EngineFile(f"http://127.0.0.1:{port}", "t", 1)))


def test_the_file_of_an_engine_that_crashed_does_not_hide_one_that_runs():
    with socket.socket() as crashed, socket.create_server(("127.0.0.1", 0)) as running:
        crashed.bind(("127.0.0.1", 0))
        announce(default_folder(), crashed.getsockname()[1])
        assert state_folder(None) == default_folder()
        announce(demo_folder(), running.getsockname()[1])
        assert state_folder(None) == demo_folder()


def test_a_client_whose_engine_has_stopped_does_not_join_another(monkeypatch):
    finders = []

    def link(find):
        finders.append(find)
        raise Unreachable(find().url)

    monkeypatch.setattr("tws.client._client.WebLink", link)
    announce(default_folder(), 1001)
    with pytest.raises(ConnectionError, match="1001"):
        Client()
    (default_folder() / ENGINE_FILE).unlink()
    announce(demo_folder(), 1002)
    with pytest.raises(Unreachable, match="no engine is running"):
        finders[0]()
