from pathlib import Path

import pytest
from textual.color import Color

from tws.files.text import BadFile
from tws.files.toml import TomlFile
from tws.ui.config.preferences import Preferences
from tws.ui.config.theme_file import ThemeFile
from tws.ui.config.themes import load_theme, theme_files


async def test_choices_outlive_the_workstation_and_the_users_comments_are_kept(start_workstation, folder):
    (folder / "settings.toml").write_text('# mine\ntheme = "light"\n')
    user = await start_workstation()
    await user.press("T up up enter L … i")
    await user.command(
        "set max-size 50; bind buy-ticket f5; watchlist Chips; watch nvda,amd intc; unwatch amd"
    )
    await user.leave()
    user = await start_workstation()
    assert user.app.theme == "dark"
    assert (user.workspace.preferences.layout, user.workspace.preferences.interval) == ("market", "5m")
    assert [row.split()[0] for row in user.rows("watchlist")[2:-1] if row] == ["NVDA", "INTC"]
    await user.press("b escape f5 enter")
    assert "100 shares is more than your max-size of 50" in user.text("dialog")
    assert (folder / "settings.toml").read_text().startswith("# mine\n")


async def test_a_key_given_to_one_action_is_taken_from_another(user):
    await user.command("bind zoom b")
    await user.press("b")
    assert "Ticket" not in user.text()
    assert "Buy" not in user.text("hints")


async def test_a_theme_is_previewed_and_escape_puts_the_old_one_back(user):
    await user.press("T down")
    assert user.app.theme == "high-contrast"
    await user.press("escape")
    assert user.app.theme == "dark"


async def test_the_users_own_theme_is_used_and_a_bad_one_is_reported_by_line(user, folder):
    (folder / "themes").mkdir()
    (folder / "themes/plum.toml").write_text('background = "#200020"\n')
    (folder / "themes/bad.toml").write_text('up = "#00ff00"\ndown = "red"\n')
    await user.command("theme plum; theme bad")
    assert "bad.toml, line 2: down: write a colour" in user.text("prompt")
    assert next(iter(user.strips()[3])).style.bgcolor.name == "#200020"


def test_the_manuals_settings_file_is_read(tmp_path):
    manual = (Path(__file__).parents[2] / "docs/workstation.md").read_text(encoding="utf-8")
    (tmp_path / "settings.toml").write_text(manual.split("```toml")[1].split("```")[0])
    preferences = Preferences(tmp_path)
    assert (preferences.settings.max_value, preferences.keys["kill-switch"]) == (50_000, ())


def test_every_theme_is_readable(tmp_path):
    def luminance(colour):
        linear = [
            c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4
            for c in Color.parse(colour).normalized
        ]
        return sum(weight * c for weight, c in zip((0.2126, 0.7152, 0.0722), linear, strict=True)) + 0.05

    assert {"dark", "light", "amber", "high-contrast", "colour-blind"} <= theme_files(tmp_path).keys()
    for name in theme_files(tmp_path):
        colours = load_theme(name, tmp_path).variables
        for ink in ("text", "muted", "accent", "up", "down", "warning"):
            darker, lighter = sorted(luminance(colours[each]) for each in (ink, "background"))
            assert lighter / darker >= 4.5, (name, ink)


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ('layout = "market"\ntheme = dark', "line 2: invalid value; text goes in quotation marks"),
        ("theme = “dark”", "line 1: invalid value; use straight quotation marks"),
        ('[hotkeys]\nf5 = "basket C:\\Users\\b.csv"', "line 2: invalid hex value; in a path, write / or"),
        ('\n\ntheme = "drak"', "line 3: theme: 'drak' is not a theme. Did you mean dark?"),
        (
            "[settings]\nleeway = 1\nmax-sise = 5",
            "line 3: max-sise: this is not a setting. Did you mean max-size?",
        ),
        ('[settings]\novernight = "maybe"', "line 2: overnight: write on or off"),
        ('[keys]\nzoom = ["hyper+z"]', "line 2: zoom: 'hyper+z' is not a key"),
        ('[watchlists]\nMine = ["AAPL", "?"]', "line 2: Mine: '?' is not a symbol"),
        ("version = 2", "line 1: version: this tws reads version 1"),
    ],
)
def test_a_bad_settings_file_is_reported_by_line(tmp_path, text, fault):
    (tmp_path / "settings.toml").write_text(text)
    with pytest.raises(BadFile) as raised:
        Preferences(tmp_path)
    assert f"settings.toml, {fault}" in str(raised.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_settings_read_the_same_as_notepad_saves_them(tmp_path, encoding):
    text = 'Theme = "Amber"\r\n\r\n[Watchlists]\r\n"Café" = ["brk b"]\r\n'
    (tmp_path / "settings.toml").write_bytes(text.encode(encoding))
    Preferences(tmp_path).save({("theme",): "light"})
    preferences = Preferences(tmp_path)
    assert (preferences.theme, preferences.watchlists) == ("light", {"Café": ["BRK.B"]})


async def test_a_settings_file_spoiled_meanwhile_is_not_overwritten(user, folder):
    (folder / "settings.toml").write_text("theme = ")
    await user.command("theme amber")
    assert "not saved" in user.text("prompt")
    assert (folder / "settings.toml").read_text() == "theme = "


async def test_an_import_makes_a_list_and_reports_what_was_skipped(user, folder):
    (folder / "mine.csv").write_text("DES,KO,STK,SMART\nDES,ES,FUT,CME\nDES,ZZZZ,STK,SMART\n")
    await user.command(f"import {folder}/mine.csv")
    assert "2 symbols imported, into the list mine." in user.text("dialog")
    assert "line 2 ES is FUT, not a stock" in user.text("dialog")
    await user.press("escape")
    assert user.row("watchlist", "ZZZZ").endswith("unlisted")
    await user.command("drop-watchlist")
    await user.press("y")
    assert "AAPL" in user.text("watchlist")
    assert list(Preferences(folder).watchlists) == ["Main"]


async def test_the_first_watchlist_keeps_its_order_after_a_restart(start_workstation, folder):
    user = await start_workstation(database=folder / "engine.db")
    symbols = list(user.workspace.watchlists.symbols)
    await user.leave()
    user = await start_workstation("", database=folder / "engine.db")
    assert user.workspace.watchlists.symbols == symbols


def test_our_own_themes_pass_the_checks_that_a_users_theme_must(tmp_path):
    for path in theme_files(tmp_path).values():
        file = TomlFile(path)
        assert file.validate(ThemeFile).model_dump(exclude_none=True) == file.values, path.name
