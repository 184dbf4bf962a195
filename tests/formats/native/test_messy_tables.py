"""Tables as spreadsheets and people save them: the clean file's case, or a message."""

import gzip
import re
import shutil
import zipfile

import openpyxl
import pytest

from tests.case.examples import assert_same, small
from ucac.errors import InputError
from ucac.formats.bundled import bundled_path
from ucac.formats.native.excel import read_excel, write_excel
from ucac.formats.native.folder import read_tables


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(bundled_path("six_bus"), tmp_path / "day")


def edit(file, old, new):
    text = file.read_text()
    assert old in text
    file.write_text(text.replace(old, new, 1))


def in_header(change):
    return lambda text: re.sub(r"^.*", lambda match: change(match[0]), text)


MESSES = {
    "bom": lambda t: t.encode("utf-8-sig"),
    "utf-16": lambda t: t.encode("utf-16"),
    "utf-16 without a mark": lambda t: t.encode("utf-16-be"),
    "utf-32": lambda t: t.encode("utf-32"),
    "gzip": lambda t: gzip.compress(t.encode()),
    "crlf": lambda t: t.replace("\n", "\r\n"),
    "cr": lambda t: t.replace("\n", "\r"),
    "no last newline": str.rstrip,
    "semicolons": lambda t: t.replace(",", ";"),
    "decimal commas": lambda t: "sep=;\n" + t.replace(",", ";").replace(".", ","),
    "quoted decimal commas": lambda t: re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', t),
    "tabs": lambda t: t.replace(",", "\t"),
    "spaces": lambda t: t.replace(",", "\xa0 , "),
    "quotes": lambda t: re.sub(r"[^,\n]+", r' "\g<0>" ', t),
    "capitals": in_header(lambda header: header.upper().replace("_", " ")),
    "titles": lambda t: "Our study, by bus\n\n,,\n# in 2024, 1, 2\n" + t,
    "empty rows": lambda t: t.replace("\n", "\n,,\n\n"),
    "empty columns": lambda t: re.sub(r"(?m)^(.+)$", r",\1,,", t),
    "trimmed rows": lambda t: t.replace(",,\n", "\n"),
    "unicode minus": lambda t: t.replace("-", "−"),
    "accounting": lambda t: t.replace("-40", "(40)").replace("220.5766", "$220.5766"),
    "full-width digits": lambda t: t.replace("0.95", "０．９５"),
    "comments": lambda t: t + "# the end\n",
}


@pytest.mark.parametrize("mess", MESSES)
def test_a_messy_folder_reads_like_the_clean_one(folder, mess):
    for file in folder.iterdir():
        data = MESSES[mess](file.read_text())
        file.write_bytes(data if isinstance(data, bytes) else data.encode())
    assert_same(read_tables(folder), read_tables(bundled_path("six_bus")))


def test_a_legacy_code_page_is_read_and_noted(folder):
    for name in ("generators.csv", "startup_costs.csv"):
        (folder / name).write_bytes(
            (folder / name).read_text().replace("G1", "Süd").encode("cp1252")
        )
    case = read_tables(folder)
    assert case.generators.name[0] == "Süd"
    assert "generators.csv: not Unicode" in case.notes[0]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (["1;1,234", "2;0,5"], 1.234),
        (["1;1,234", "2;5"], 1.234),
        (["1;1.234,5", "2;5"], 1234.5),
        (["1;1 234,5", "2;5"], 1234.5),
        (["1;1.234", "2;0.5"], 1.234),
        (['1,"1,234"', "2,0.5"], 1234),
        (["1,1.234", "2,5"], 1.234),
        (['1,"1,234"', "2,5"], None),
        (["1;1.234", "2;5"], None),
        (["1;1.234", "2;0,5"], None),
    ],
)
def test_a_separator_of_thousands_or_of_decimals(folder, rows, expected):
    (folder / "reserve.csv").write_text("\n".join([f"period{rows[0][1]}reserve_mw", *rows]))
    if expected is None:
        with pytest.raises(InputError, match=r"reserve.csv, row 2, column reserve_mw.*ambiguous"):
            read_tables(folder)
    else:
        assert read_tables(folder).reserve_mw[0] == expected


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("buses", "0.95", "0,95", "row 2, column 6.*decimal comma"),
        ("buses", "vmax_pu", "vmin_pu", "duplicate column"),
        ("buses", "bus,vmin_pu,vmax_pu,gs_mw,bs_mvar\n", "", "no header row"),
        ("buses", "bus,", "9,0.9,1.1,0,0\nbus,", "row 1: data above the header"),
        ("generators", "G2,2,10,", "G2,2,", "row 3.*is a cell missing"),
        ("generators", "G2", '"G2', "row 3: a quote is never closed"),
        ("generators", "220,", "#N/A,", "row 2, column pmax_mw.*not a number"),
        ("demand", "1,3,35.038", "\x1b[2J,3,x", r"period '.x1b"),
        ("generators", "G2", "G\0", "not a text file"),
        ("case", "base_mva", "base_mav", "did you mean 'base_mva'"),
        ("case", "base_mva,100", "format_version,4", "version 4 is newer"),
    ],
)
def test_faults_in_a_file_are_named(folder, file, old, new, message):
    edit(folder / f"{file}.csv", old, new)
    with pytest.raises(InputError, match=f"{file}.csv.*{message}"):
        read_tables(folder)


def test_a_row_of_totals_is_not_a_generator(folder):
    with (folder / "generators.csv").open("a") as file:
        file.write("Total,1,120,340" + "," * 15)
    with pytest.raises(InputError, match=r"row 5.*a row of totals"):
        read_tables(folder)


def test_what_may_have_been_lost_is_noted(folder):
    edit(folder / "demand.csv", "35.038", "")
    (folder / "reserve.csv").write_text("")
    assert read_tables(folder).notes == (
        "demand.csv: p_mw is empty, and so 0, in row 2.",
        "reserve.csv: this table is empty.",
    )


def test_one_message_covers_all_files(folder):
    edit(folder / "buses.csv", "vmax_pu", "vmx_pu")
    edit(folder / "generators.csv", "G3,6", "\nG3,66")
    edit(folder / "demand.csv", "35.038", "NaN")
    (folder / "reserve.csv").rename(folder / "reserves.csv")
    with pytest.raises(InputError) as caught:
        read_tables(folder)
    assert str(caught.value).replace(str(folder / "x")[:-1], "").splitlines() == [
        "4 problems in the case:",
        f"  {folder}: 'reserves.csv' is not a table; did you mean 'reserve.csv'?",
        "  buses.csv, header row, column 'vmx_pu': unknown column; did you mean 'vmax_pu'?",
        "  generators.csv, row 5, column bus (generator 'G3'): unknown bus '66'",
        "  demand.csv, row 2, column p_mw (period 1, bus '3'): 'NaN' is not a number",
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("demand.csv", "x.dat", "demand.csv is missing"),
        ("branches.csv", "lines.csv", "did you mean 'branches.csv'"),
        ("reserve.csv", "reserve.txt", "saved as CSV"),
        ("reserve.csv", "Buses.tsv", "the same table"),
    ],
)
def test_a_table_under_another_name_is_not_passed_over(folder, old, new, message):
    (folder / old).rename(folder / new)
    with pytest.raises(InputError, match=message):
        read_tables(folder)


def test_a_messy_workbook(tmp_path):
    write_excel(small(), tmp_path / "day.xlsx")
    book = openpyxl.load_workbook(tmp_path / "day.xlsx")
    book.create_sheet("Read me", 0)["A1"] = "About this study"
    sheet = book["generators"]
    sheet.title = "Generators "
    sheet["B2"], sheet["D1"], sheet["D2"] = 1, "Pmax (MW)", " 100,0 "
    sheet.insert_rows(1, 2)
    sheet["A1"] = "Our fleet"
    book.save(tmp_path / "day.xlsx")
    unread = "Not a table of a case, and so not read: 'Read me'."
    assert_same(read_excel(tmp_path / "day.xlsx"), small(notes=[unread]))
    sheet["D4"] = "=50*2"
    book.save(tmp_path / "day.xlsx")
    with pytest.raises(InputError, match="row 4, column D: the formula has no saved value"):
        read_excel(tmp_path / "day.xlsx")


def test_a_formula_counts_as_its_saved_value(tmp_path):
    write_excel(small(), tmp_path / "plain.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "plain.xlsx") as plain,
        zipfile.ZipFile(tmp_path / "day.xlsx", "w") as changed,
    ):
        for part in plain.namelist():
            changed.writestr(part, plain.read(part).replace(b"<v>50.0<", b"<f>6*7</f><v>42<"))
    assert read_excel(tmp_path / "day.xlsx").demand_mw.tolist() == [[0, 42]]
