"""QuickFIX's acceptance cases, and the runner that plays them."""

import pytest

from tests.fix.cases import main, run_case

LOGON = """
iCONNECT
I8=FIX.4.2|35=A|34=1|49=TW42|52=<TIME>|56=ISLD|98=0|108=30|
E8=FIX.4.2|9=63|35=A|34=1|49=ISLD|52=00000000-00:00:00.000|56=TW42|98=0|108=30|10=0|
""".replace("|", "\x01")


def test_every_published_case_passes(real_data):
    assert main([real_data / "fix42"]) == 0


@pytest.mark.parametrize(
    ("case", "complaint"),
    [
        (LOGON.replace("108=30\x0110", "108=31\x0110"), "line 4: expected .*108=31.* and got .*108=30"),
        (LOGON.replace("9=63", "9=64"), "line 4: expected"),
        (LOGON + "eDISCONNECT", "line 5: expected a disconnect, and got .*35=0"),
        (LOGON.replace("56=ISLD", "56=ELSE"), "line 4: .* and was disconnected"),
        (LOGON + "e2,DISCONNECT", "line 5: there is no such connection"),
        ("iCONNECT\nI8=FIX.4.2\x019=500\x0135=A\x01\neDISCONNECT", "line 3: .* still waiting for a Logon"),
        ("# nothing", "the case is empty"),
    ],
)
def test_the_runner_fails_a_case_that_does_not_hold(case, complaint):
    with pytest.raises(AssertionError, match=complaint):
        run_case(case)


def test_the_runner_takes_any_folder_and_names_what_failed(tmp_path, capsys):
    (tmp_path / "from_windows.def").write_text(LOGON, encoding="utf-8-sig", newline="\r\n")
    assert main([tmp_path]) == 0
    (tmp_path / "wrong.def").write_text(LOGON + "eDISCONNECT")
    assert main([tmp_path]) == 1
    assert "wrong.def: line 5" in capsys.readouterr().out
