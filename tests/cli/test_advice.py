"""What a command says to someone who may have meant something else."""

import pytest
from click import UsageError

from tws.cli.main import tws
from tws.cli.private import PrivateLink
from tws.cli.reading import reader
from tws.desk.desk import Desk
from tws.engine.assembly import EngineOptions
from tws.files.folder import always_open_folder, demo_folder


@pytest.mark.parametrize(("word", "advice"), [("AAPL.csv", "tws --replay FILE"), ("jornal", "'journal'")])
def test_an_unknown_command_gets_advice(word, advice):
    with pytest.raises(UsageError, match=advice):
        tws.main([word], standalone_mode=False)


async def test_reading_one_of_several_stored_markets_names_the_others(capsys):
    for folder in (demo_folder(), always_open_folder()):
        async with Desk(PrivateLink(EngineOptions(database=folder / "engine.db")), name="test"):
            pass
    async with reader("tws journal", None, None, None):
        said = capsys.readouterr().err
    assert f'in {demo_folder()}. For another, give --state "{always_open_folder()}"' in said
