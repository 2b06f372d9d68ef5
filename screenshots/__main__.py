import asyncio
from pathlib import Path
from tempfile import TemporaryDirectory

from screenshots.scenes import play
from screenshots.svg import as_svg


def save(name, seat):
    path = Path(__file__).parent / f"{name}.svg"
    path.write_text(as_svg(seat.strips(), seat.station.theme.colours["background"].hex), encoding="utf-8")
    print(path)


with TemporaryDirectory() as folder:
    asyncio.run(play(Path(folder), save))
