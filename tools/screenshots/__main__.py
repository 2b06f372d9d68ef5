import asyncio
from pathlib import Path
from tempfile import TemporaryDirectory

from tools.screenshots.scenes import play
from tools.screenshots.svg import as_svg


def save(name, user):
    path = Path(__file__).parents[2] / "screenshots" / f"{name}.svg"
    path.write_text(as_svg(user.strips(), user.app.current_theme.background), encoding="utf-8")
    print(path)


with TemporaryDirectory() as folder:
    asyncio.run(play(Path(folder), save))
