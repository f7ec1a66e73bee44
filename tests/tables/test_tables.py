"""Test that a table gives the values that its author meant, however its file was saved."""

import bz2
import csv
import datetime
import gzip
import io
import lzma
import tarfile
import zipfile

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drt_abm import InputError
from drt_abm.tables import Dialect, header_key, read, read_csv, read_table, source, write_csv
from tests.support.importing import write

CLEAN = "stop_id,name,count,time_s\n007,Café,1234.5,29100\nNA,Main St,20,90600\n"


def table_in(tmp_path, content, **dialect):
    path = write(tmp_path / "table.csv", content)
    return read_table(
        path, lambda h: header_key(h) in ("stopid", "name", "count", "times"), Dialect(**dialect)
    )


def zipped(*contents):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for number, content in enumerate(contents):
            archive.writestr(f"{number}.csv", content)
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


HEADER, FIRST, SECOND = CLEAN.splitlines()
SAVED_AS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "thousands points": CLEAN.replace(",", ";").replace("1234.5", "1.234,5").replace("29100", "29.100"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"').replace("29100", '"29,100"'),
    "thousands spaces": CLEAN.replace("1234.5", "1\u202f234.5"),
    "quoted decimal commas": CLEAN.replace("1234.5", '"1234,5"')
    .replace("00\n", "00 \n")
    .replace("29100", "29.100"),
    "headers retyped": CLEAN.replace(HEADER, " Stop ID ,NAME,Count,Time (s)"),
    "spaces after commas": CLEAN.replace(",", ", "),
    "empty rows": f"\n{HEADER}\n,,,\n{FIRST}\n\n{SECOND}\n,,,\n",
    "title": f"Ridership, March\nSource: the operator\n\n{CLEAN}",
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "two exports joined": f"{HEADER}\n{FIRST}\n\ufeff{HEADER}\n{SECOND}\n",
    "clock times": CLEAN.replace("29100", "8:05").replace("90600", "25:10"),
    "twelve-hour clock": CLEAN.replace("29100", "8:05:00 AM"),
    "gzip": gzip.compress(CLEAN.encode()),
    "two gzips joined": b"".join(gzip.compress(f"{HEADER}\n{row}\n".encode()) for row in (FIRST, SECOND)),
    "bzip2": bz2.compress(CLEAN.encode(), 1),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(CLEAN),
    "Excel": workbook(
        Notes=[["Made by the operator"]],
        Counts=[
            ["March"],
            HEADER.split(","),
            ["007", "Café", 1234.5, datetime.time(8, 5)],
            ["NA", "Main St", 20, datetime.timedelta(hours=25, minutes=10)],
        ],
    ),
    "Excel with numbers as text": workbook(
        Counts=[HEADER.split(","), ["007", "Café", "1234,5", "29.100"], ["NA", "Main St", 20, "90.600"]]
    ),
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_every_way_of_saving_gives_the_same_table(tmp_path, way):
    table = table_in(tmp_path, SAVED_AS[way])
    assert table.ids("stop_id").tolist() == ["007", "NA"]
    assert table.text("name").tolist() == ["Café", "Main St"]
    assert table.numbers("count").tolist() == [1234.5, 20]
    assert table.seconds("time_s").tolist() == [8 * 3600 + 300, 25 * 3600 + 600]


def test_korean_code_page_is_recognised_and_shown(tmp_path):
    table = table_in(tmp_path, "stop_id,name\n1,동탄역\n2,메타폴리스\n".encode("cp949"))
    assert table.text("name").tolist() == ["동탄역", "메타폴리스"]
    assert "CP949" in table.notes[0] and "동탄역" in table.notes[0] and "--encoding" in table.notes[0]


def test_another_code_page_asks_for_the_option_that_settles_it(tmp_path):
    content = "stop_id,name\n1,Вокзал северный\n".encode("cp1251")
    with pytest.raises(InputError, match=r"line 2.*--encoding"):
        table_in(tmp_path, content)
    assert table_in(tmp_path, content, encoding="cp1251").text("name").tolist() == ["Вокзал северный"]


def test_a_mark_that_may_be_either_asks_for_the_option_that_settles_it(tmp_path):
    content = "stop_id;count\na;12\nb;1.250\n"
    with pytest.raises(InputError, match=r"row 3, column count: in '1\.250'.*--decimal"):
        table_in(tmp_path, content).numbers("count")
    assert table_in(tmp_path, content, decimal=",").numbers("count").tolist() == [12, 1250]
    assert table_in(tmp_path, content, decimal=".").numbers("count").tolist() == [12, 1.25]


def test_a_workbooks_own_numbers_ignore_the_decimal_mark_of_its_text(tmp_path):
    content = workbook(Counts=[["count"], [1.234], ["2,5"]])
    assert table_in(tmp_path, content).numbers("count").tolist() == [1.234, 2.5]
    assert table_in(tmp_path, content, decimal=",").numbers("count").tolist() == [1.234, 2.5]


def test_two_fitting_sheets_ask_for_one(tmp_path):
    content = workbook(March=[["count"], [3]], April=[["count"], [4]])
    with pytest.raises(InputError, match=r"March, April.*--sheet"):
        table_in(tmp_path, content)
    assert table_in(tmp_path, content, sheet="April").numbers("count").tolist() == [4]


def test_rows_are_numbered_as_a_spreadsheet_shows_them(tmp_path):
    with pytest.raises(InputError, match="row 5, column Count: 'many' is not a number"):
        table_in(tmp_path, "Title\nstop_id,Count\na,1\n\nb,many\n").numbers("count")


def tarred():
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w") as archive:
        archive.addfile(tarfile.TarInfo("day.csv"))
    return buffer.getvalue()


REFUSED = {
    "is empty": "",
    "cut short. Copy it again": CLEAN[:-12],
    "quotation mark is not closed": CLEAN.replace("Café", '"Café'),
    "5 cells but 4 headers": CLEAN.replace("Main St", "Main St, north"),
    "two columns are named": "count,Count\n1,2\n",
    "archive is cut short": gzip.compress(CLEAN.encode())[:-12],
    "damaged or locked": zipped(CLEAN)[:-30],
    "holds 2 files": zipped(CLEAN, CLEAN),
    "tar archive": tarred(),
    "old .* workbook": b"\xd0\xcf\x11\xe0" + bytes(100),
    "not text": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 256)),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_damaged_file_is_refused_with_its_cause(tmp_path, cause):
    with pytest.raises(InputError, match=rf"table\.csv.*{cause}"):
        table_in(tmp_path, REFUSED[cause])


@pytest.mark.parametrize("pack", [gzip.compress, zipped])
def test_a_runaway_archive_is_refused(tmp_path, pack):
    with pytest.raises(InputError, match="unpacks to more than 200 times its size"):
        table_in(tmp_path, pack(b"0" * 60_000_000))


def test_a_file_past_the_limit_is_refused_before_it_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", len(CLEAN) - 1)
    with pytest.raises(InputError, match=r"more than the limit of .* GB"):
        next(source.chunks(write(tmp_path / "large.csv", CLEAN)))


def test_too_many_rows_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(read, "MAX_ROWS", 1000)
    assert len(table_in(tmp_path, "count\n" + "1\n" * 1000)) == 1000
    with pytest.raises(InputError, match="limit of 1,000 rows"):
        table_in(tmp_path, "count\n" + "1\n" * 1001)


@pytest.mark.parametrize("pack", [str.encode, zipped, lambda text: gzip.compress(text.encode("utf-16"))])
def test_rows_are_counted_before_the_table_is_parsed(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(read, "MAX_ROWS", 100)
    rows = "name,count\r\n" + '"上\nfloor",1\r\n' * 100 + ",\r\n\r\n"
    assert len(table_in(tmp_path, pack(rows))) == 100
    monkeypatch.setattr(read, "_read_text", None)
    with pytest.raises(InputError, match="limit of 100 rows"):
        table_in(tmp_path, pack(rows + "a,1"))


def test_entities_in_a_workbook_are_refused(tmp_path):
    with (
        zipfile.ZipFile(io.BytesIO(workbook(Counts=[["count"], [3]]))) as sound,
        zipfile.ZipFile(buffer := io.BytesIO(), "w") as changed,
    ):
        for name in sound.namelist():
            content = sound.read(name)
            if name.endswith("sheet1.xml"):
                content = b'<!DOCTYPE w [<!ENTITY n "3">]>' + content.replace(b"<v>3<", b"<v>&n;<")
            changed.writestr(name, content)
    with pytest.raises(InputError, match="not a sound Excel workbook"):
        table_in(tmp_path, buffer.getvalue())


FORMULAS = ["=1+1", "+82 31", "-stop", "@SUM(A1)", "\t=1", " =1", "\uff1d1+1", "'=1", "a;=1", 'x",=1']


@pytest.mark.parametrize("separator", ",;")
def test_no_written_cell_begins_like_a_formula(tmp_path, separator):
    write_csv(pd.DataFrame({"=name": FORMULAS}), tmp_path / "out.csv")
    with open(tmp_path / "out.csv", encoding="utf-8-sig", newline="") as file:
        cells = [cell for row in csv.reader(file, delimiter=separator) for cell in row]
    assert len(cells) == len(FORMULAS) + 1
    assert not [cell for cell in cells if cell.lstrip()[0] in "=+-@\uff1d"]


def test_negative_numbers_stay_numbers(tmp_path):
    write_csv(pd.DataFrame({"x": [-1.5], "id": ["-12"]}), tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text() == "x,id\n-1.5,-12\n"


@given(
    st.lists(
        st.text("=+-@'\",;\t\n 0.aé동NA#", max_size=6) | st.sampled_from(FORMULAS), min_size=1, max_size=5
    )
)
def test_written_text_reads_back_unchanged(tmp_path_factory, texts):
    path = tmp_path_factory.getbasetemp() / "round_trip.csv"
    write_csv(pd.DataFrame({"name": texts, "count": 0.1 + 0.2}), path)
    assert read_csv(path, ["name"]).to_dict("list") == {"name": texts, "count": [0.1 + 0.2] * len(texts)}
    table = read_table(path, lambda header: header in ("name", "count"))
    assert table.text("name", required=False).tolist() == [text.strip() for text in texts]
