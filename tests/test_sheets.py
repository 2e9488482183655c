"""Cases, tables and profiles in the forms in which people save them."""

import io
import itertools
import zipfile
from datetime import datetime, timedelta

import openpyxl
import pytest

import gridcase
from support import ROOT, TWO_BUSES, error, errors, write

NETWORK = TWO_BUSES.partition("[load]")[0] + '[study.s]\nkind = "power_flow"\n'
LOADS = [["name", "bus", "p [kW]", "q [kvar]"], ["Łąka", "B", 1234.5, -50.25], ["młyn", "B", 80, 2]]


def with_table(folder, data, name="loads.csv", head=""):
    (folder / name.partition("#")[0]).write_bytes(
        data if isinstance(data, bytes) else data.encode()
    )
    return write(folder, f'{head}tables = {{ load = "{name}" }}\n{NETWORK}')


def powers(path):
    return {name: (load.p, load.q) for name, load in gridcase.load(path).load.items()}


RIGHT = {"Łąka": (1234.5e3, -50.25e3), "młyn": (80e3, 2e3)}


def spelt(cell, style):
    if isinstance(cell, str):
        return cell
    if style == "polish":
        return f"{cell:,}".replace(",", "\xa0").replace(".", ",")
    return f'"{cell:,}"' if style == "grouped" else str(cell)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1250"])
@pytest.mark.parametrize(
    ("separator", "style"), [(",", "plain"), (",", "grouped"), (";", "polish"), ("\t", "polish")]
)
def test_a_table_in_any_form(tmp_path, encoding, separator, style):
    rows = [separator.join(spelt(cell, style) for cell in row) for row in LOADS]
    titled = ["Odbiory" + separator * 3, "", rows[0].upper(), rows[1], separator * 3, rows[2], ""]
    for lines, end in itertools.product((rows, titled), ("\n", "\r\n", "\r")):
        assert powers(with_table(tmp_path, end.join(lines).encode(encoding))) == RIGHT


@pytest.mark.parametrize(
    "text",
    [
        "name;bus;p;q\nŁąka;B;1,2345 MW;−50,25 kVAr\nmłyn;B;80 KW;2 kvar",
        "sep=;\nNazwa;Bus;P (kW);Q (kvar);# uwagi\nŁąka;B;1 234,5;−50,25;x\nmłyn;B;80;2;",
        "name,bus,p,q\n,,kW,kvar\nŁąka, B ,1234.5,-50.25\n# RAZEM,,7,\nmłyn,B,8e1,2,,",
    ],
)
def test_units_and_remarks_where_people_put_them(tmp_path, text):
    assert powers(with_table(tmp_path, text)) == RIGHT


def test_a_western_code_page(tmp_path):
    case = gridcase.load(with_table(tmp_path, "name;bus;p;q\nMühle;B;1 kW;0 var".encode("cp1252")))
    assert (list(case.load), case.warnings[0].code) == (["Mühle"], "encoding")


@pytest.mark.parametrize(
    ("rows", "line", "words"),
    [
        ("D;B;1,500;2", 2, "1500 or as 1.5"),
        ("D;B;1.500;2,5", 2, "1500 or as 1,500"),
        ("D;B;1;2\nD;B;3;4", 3, "stands in row 2"),
        ("D;B;1;2\n;B;3;4", 3, "no name"),
        ("D;B;1;2\nE;B;3", 3, "3 cells"),
        ("D;B;#REF!;2", 2, "load.D.p"),
        ("D;C;1;2", 2, "load.D.bus"),
        ('D;B;1;"2\nE;B;3;4', 2, "quotation mark"),
    ],
)
def test_a_doubtful_cell_is_located(tmp_path, rows, line, words):
    found = errors(with_table(tmp_path, "name;bus;p [kW];q [kvar]\n" + rows))[0]
    assert (found.file, found.line) == (str(tmp_path / "loads.csv"), line)
    assert words in str(found)


def test_other_cells_or_the_case_settle_a_comma(tmp_path):
    head = "name;bus;p [kW];q [kvar]\n"
    assert powers(with_table(tmp_path, head + "D;B;1,500;2,5"))["D"][0] == 1500
    assert powers(with_table(tmp_path, head + "D;B;1,500;2.5"))["D"][0] == 1500e3
    assert (
        powers(with_table(tmp_path, head + "D;B;1,500;2", head='decimal = ","\n'))["D"][0] == 1500
    )


def test_milli_and_mega_stay_apart(tmp_path):
    for unit, watts in (("MW", 1e6), ("mW", 1e-3)):
        assert powers(with_table(tmp_path, f"NAME;BUS;P [{unit}];Q\nD;B;1;0 var"))["D"][0] == watts
    assert errors(with_table(tmp_path, "name;bus;p [mw];q\nD;B;1;0 var"))


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def test_a_workbook(tmp_path):
    data = workbook(notes=[["nothing"]], Arkusz1=[["Odbiory"], [], *([None, *r] for r in LOADS)])
    assert powers(with_table(tmp_path, data, "net.xlsx")) == RIGHT
    data = workbook(summer=LOADS[:2], winter=LOADS)
    assert "would each do" in error(with_table(tmp_path, data, "net.xlsx")).message
    assert powers(with_table(tmp_path, data, "net.xlsx#Winter")) == RIGHT


def test_a_workbook_that_cannot_be_trusted_is_refused(tmp_path):
    unsaved = workbook(load=[LOADS[0], ["D", "B", "=1+1", 2]])
    for data, words in (
        (unsaved, "cell C2"),
        (unsaved[:900], "no readable"),
        (b"\xd0\xcf\x11\xe0", ".xls"),
    ):
        assert words in error(with_table(tmp_path, data, "net.xlsx")).message


def test_a_workbook_that_unpacks_beyond_the_limit_is_not_unpacked(tmp_path, monkeypatch):
    stream = io.BytesIO(workbook(load=LOADS))
    with zipfile.ZipFile(stream, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/media/zeros", bytes(2**21))
    monkeypatch.setattr("gridcase.case.sheets.workbook.LARGEST_FILE", 2**20)
    assert error(with_table(tmp_path, stream.getvalue(), "net.xlsx")).code == "limit"


def test_the_feeders_twin_has_its_result():
    twin, feeder = (
        gridcase.run(ROOT / "cases" / name, "peak")
        for name in ("examples/feeder-spreadsheet.toml", "reports/feeder.toml")
    )
    assert not gridcase.diff(feeder, twin)


TIMES = [datetime(2026, 3, 1, 22) + timedelta(hours=n) for n in range(4)]
FACTORS = [0.5, 1.25, 0.75, 0.25]


def over_time(folder, data, name="day.csv"):
    (folder / name).write_bytes(data if isinstance(data, bytes) else data.encode("cp1250"))
    text = TWO_BUSES.replace('q = "0.5 Mvar"', 'q = "0.5 Mvar", profile = "day"')
    profile = f'profile.day = {{ file = "{name}", column = "obciążenie" }}\n'
    total = gridcase.run(write(folder, profile + text.replace("power_flow", "time_series")))["s"]
    return total["load"]["D"]["energy"], total["total"]["peak_at"]


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d %H:%M",
        "%Y-%m-%dT%H:%M:%S",
        "%Y/%m/%d %H:%M",
        "%d.%m.%Y %H:%M",
        "%d.%m.%y %H:%M",
        "%d/%m/%Y %H:%M",
        "%m/%d/%Y %I:%M %p",
        "%d-%b-%Y %H:%M",
        "%d.%m.%Y;%H:%M",
    ],
)
def test_dates_as_people_spell_them(tmp_path, form):
    head = "Licznik 12\n\n" + "Data;" * form.count(";") + "Czas;Obciążenie\n"
    rows = (f"{t:{form}};{spelt(k, 'polish')}\n" for t, k in zip(TIMES, FACTORS, strict=True))
    assert over_time(tmp_path, head + "".join(rows)) == (pytest.approx(2.75e6), "2026-03-01 23:00")


def test_a_workbooks_own_dates(tmp_path):
    data = workbook(a=[["czas", "obciążenie"], *zip(TIMES, FACTORS, strict=True)])
    assert over_time(tmp_path, data, "day.xlsx") == (pytest.approx(2.75e6), "2026-03-01 23:00")


def test_a_date_with_two_readings_is_located(tmp_path):
    with pytest.raises(gridcase.CaseError) as caught:
        over_time(tmp_path, "czas;obciążenie\n01/03/2026 10:00;1\n01/03/2026 11:00;2\n")
    (found,) = (each for each in caught.value.diagnostics if each.severity == "error")
    assert (found.code, found.line, '"czas"' in found.message) == ("ambiguous-date", 2, True)
