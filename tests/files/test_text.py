"""Text files, and the paths that people type."""

from pathlib import Path

import pytest

from tws.desk.language.parser import parse_script
from tws.files.text import BadFile, decode_text, typed_path


def test_a_line_in_an_old_code_page_leaves_the_other_lines_whole():
    assert decode_text("café\r\n".encode() + "£5\r\n".encode("cp1252"), "f") == "café\n£5\n"


def test_an_encoding_that_is_not_read_gets_advice():
    with pytest.raises(BadFile, match="save it as UTF-8"):
        decode_text("株式会社　".encode("shift_jis"), "f")


def test_a_tilde_in_a_command_is_the_home_folder():
    (Path.home() / "b.csv").write_text("Action,Quantity,Symbol,LmtPrice\nBUY,5,AAPL,255\n")
    assert len(list(parse_script("basket ~/b.csv", "-c", Path("elsewhere")))) == 1
    assert typed_path("b~.csv", Path("here")) == Path("here/b~.csv")
