import zipfile

import pytest
import zstandard

from tests.replay.support import HEADER, read
from tws.files.text import BadFile

LOBSTER = "XYZ_2026-03-03_34200000_57600000_{}_1.csv"


def zipped(folder, members):
    with zipfile.ZipFile(folder / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return folder / "a.zip"


def sale(day, size):
    return f"{HEADER}{day} 09:30,XYZ,trade,10,{size},,,,\n"


def sizes(path):
    return [tick.sale[1] for tick in read(path)]


def test_a_lobster_download_plays_without_being_unpacked(tmp_path):
    members = {
        "sample/": "",
        "sample/LOBSTER_SampleFiles_ReadMe.txt": "Hello",
        "sample/" + LOBSTER.format("message"): "34200.5,5,0,30,100150,-1\n",
        "sample/" + LOBSTER.format("orderbook"): "100200,200,100000,100\n",
        "__MACOSX/sample/._" + LOBSTER.format("message"): "\0",
    }
    assert sizes(zipped(tmp_path, members)) == [30]


def test_a_zip_of_packed_days_plays_them_in_order_or_just_one(tmp_path):
    later = zstandard.compress(sale("2026-03-04", 2).encode())
    path = zipped(tmp_path, {"manifest.json": "{}", "4.csv.zst": later, "./3.csv": sale("2026-03-03", 1)})
    assert sizes(path) == [1, 2]
    assert sizes(path / "4.csv.zst") == [2]
    with pytest.raises(BadFile, match="holds no such file"):
        read(path / "5.csv")


@pytest.mark.parametrize(
    ("members", "fault"),
    [
        ({"b.csv": sale("2026-03-03", "x")}, r"a\.zip.b\.csv, line 2: size"),
        ({"README": "Hello"}, "holds no recording"),
        ({"[Content_Types].xml": ""}, "workbook; save it as CSV"),
        ({LOBSTER.format("orderbook"): "1,1,1,1\n"}, "is not beside it"),
    ],
)
def test_a_fault_in_a_zip_is_named(tmp_path, members, fault):
    with pytest.raises(BadFile, match=fault):
        read(zipped(tmp_path, members))


def test_a_zip_that_is_cut_short_or_damaged_is_refused(tmp_path):
    path = zipped(tmp_path, {"b.csv": sale("2026-03-03", 1)})
    whole = path.read_bytes()
    for data in (whole[:-30], whole[:40] + b"\xff" * 9 + whole[49:]):
        path.write_bytes(data)
        with pytest.raises(BadFile, match="damaged"):
            read(path)
