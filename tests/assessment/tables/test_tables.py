import csv
import datetime
import io
import zipfile

import openpyxl
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from solvers.assessment.tables import TableOptions, read_table
from solvers.errors import InputError
from solvers.limits import MAX_TABLE_COLUMNS, MAX_TABLE_ROWS, MAX_UNPACKED_BYTES

CLEAN = "year,catch,index\n1990,1200.5,1.25\n1991,980,\n1992,0,0.75\n"
COLUMNS = {"year": [1990, 1991, 1992], "catch": [1200.5, 980, 0], "index": [1.25, None, 0.75]}
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
quick = settings(max_examples=150, deadline=None, database=None)


def read(data, **options):
    return read_table(data.encode() if isinstance(data, str) else data, TableOptions(**options))


def codes(table):
    return [warning.code for warning in table.warnings]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


ROWS = [list(COLUMNS), *map(list, zip(*COLUMNS.values(), strict=True))]
SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1200,5", "1.200,5"),
    "thousands spaces": EUROPEAN.replace("1200,5", "1\N{NARROW NO-BREAK SPACE}200,5"),
    "quoted thousands": CLEAN.replace("1200.5", '"1,200.5"'),
    "declared delimiter": "sep=;\n" + EUROPEAN,
    "titles": "Plaice, area 7,\nExported,2024\n\n" + CLEAN,
    "title with a year": "Year,2024\n" + CLEAN,
    "comments": '# from "the log, v2\n' + CLEAN.replace("1991", "# revised; twice\n1991"),
    "commented header": "# " + CLEAN,
    "empty rows and columns": "\n,,,,\n" + "".join(f",{line},,\n,,,,\n" for line in CLEAN.splitlines()),
    "unnamed years": CLEAN.removeprefix("year"),
    "NA": CLEAN.replace("980,", "980, NA "),
    "spaces and case": CLEAN.replace("year,catch,index", " YEAR , Catch,INDEX\xa0").replace(",9", " , 9"),
    "units and a total": CLEAN.replace("\n", "\n,(t),(kg/h)\n", 1) + "Total,2180.5,\nSource: logbooks\n",
    "repeated header": CLEAN.replace("1992", "year,catch,index\n1992"),
    "aligned with spaces": "year  catch index\n1990 1200.5  1.25\n1991    980    NA\n1992      0  0.75\n",
    "full-width digits": CLEAN.replace("1.25", "\uff11\uff0e\uff12\uff15"),
    "R's write.table": '"year" "catch" "index"\n"1" 1990 1200.5 1.25\n"2" 1991 980 NA\n"3" 1992 0 0.75\n',
    "R's write.table of a subset": "year,catch,index\n4,1990,1200.5,1.25\n7,1991,980,NA\n9,1992,0,0.75\n",
    "R's years as row names": '"catch"\t"index"\n"1990"\t1200.5\t1.25\n"1991"\t980\tNA\n"1992"\t0\t0.75\n',
    "a total in German": EUROPEAN + "Gesamt;2180,5;\n",
    "workbook": workbook(data=ROWS),
    "workbook with a cover": workbook(cover=[["Plaice"]], data=[["Title"], [], *([None, *r] for r in ROWS)]),
    "workbook of text": workbook(data=[line.split(";") for line in EUROPEAN.splitlines()]),
}


@pytest.mark.parametrize("form", SAVED)
def test_every_saved_form_gives_the_clean_columns(form):
    assert read(SAVED[form]).columns == COLUMNS


def test_a_clean_file_has_no_warnings_and_skipped_rows_are_named():
    assert read(CLEAN).warnings == []
    assert "rows 2, 6, 7" in read(SAVED["units and a total"]).warnings[0].message


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Sébaste doré", "cp1252"),
        ("Rødspætte, Sør-Trøndelag og Año in m³ at 4°C".replace(",", ""), "cp1252"),
        ("Þorskur í Breiðafirði", "cp1252"),
        ("Peixe-espada São João e Camões", "cp1252"),
        ("Треска атлантическая", "cp1251"),
        ("Μπακαλιάρος Αιγαίου", "cp1253"),
        ("Zatoka Gdańska", "cp1250"),
        ("Łosoś i żółw", "cp1250"),
        ("Śledź z Łeby", "iso8859-2"),
        ("Kapr z Třeboně", "cp1250"),
        ("Oslić i čaplja", "cp1250"),
        ("Süllő", "cp1250"),
        ("Ştiucă", "cp1250"),
        ("Constanţa", "cp1250"),
        ("Menkė ir plekšnė", "cp1257"),
        ("Sébaste doré", "mac-roman"),
    ],
)
def test_a_legacy_code_page_is_read_with_a_warning(name, encoding):
    data = f"year,species\n1990,{name}\n1991,{name}\n".encode(encoding)
    assert (read(data).columns["species"][0], codes(read(data))) == (name, ["encoding-guessed"])
    assert read(data, encoding=encoding).warnings == []


def test_an_ambiguous_number_is_refused_until_the_option_settles_it():
    text = "year;catch\n1990;950\n1991;1.234\n"
    with pytest.raises(InputError, match=r"Row 3, column 'catch': '1\.234' is 1\.234 .* 1234") as refusal:
        read(text)
    assert refusal.value.pointer == "/decimal"
    assert read(text, decimal="comma").columns["catch"] == [950, 1234]
    assert read(text, decimal="point").columns["catch"] == [950, 1.234]


def test_text_among_numbers_is_kept_and_its_row_named():
    table = read(CLEAN.replace("980", "980\N{SUPERSCRIPT TWO}"))
    assert table.columns["catch"][1] == "980\N{SUPERSCRIPT TWO}"
    assert "row 3" in table.warnings[0].message


def test_a_code_for_blanks_can_be_named():
    assert read(CLEAN.replace("980,", "980,-999.0"), missing="-999").columns == COLUMNS


def test_years_across_the_top_are_turned_into_a_column():
    table = read("species,2001,2002,2003,2004\ncod,1,2,3,4\nling,5,,7,8\n")
    assert table.columns == {"year": [2001, 2002, 2003, 2004], "cod": [1, 2, 3, 4], "ling": [5, None, 7, 8]}


@pytest.mark.parametrize("total", ["", ",Total"])
def test_years_across_may_start_with_the_newest(total):
    text = f"series,2004,2003,2002,2001{total}\ncod,4,3,2,1{total and ',10'}\nTotal,8,7,,5{total and ',20'}\n"
    assert read(text).columns == {
        "year": [2001, 2002, 2003, 2004],
        "cod": [1, 2, 3, 4],
        "Total": [5, None, 7, 8],
    }


@pytest.mark.parametrize(
    "total", ["Total,,33", "cod,Total,3", "Cod total,,3", "Razem,2001-2002,33", "All,,33"]
)
def test_a_total_over_the_years_is_left_out_and_one_of_a_year_is_kept(total):
    table = read(
        f"species,year,catch\ncod,2001,1\ncod,2002,2\n{total}\nTotal,2001,11\nsummer flounder,2001,10\n"
    )
    assert table.columns["catch"] == [1, 2, 11, 10]
    assert "row 4." in table.warnings[0].message


@pytest.mark.parametrize("years", ["2003,2002,2001", "X2003,X2002,X2001", "[2003],[2002],[2001]"])
def test_three_years_across_may_be_marked_and_follow_several_labels(years):
    table = read(f"species,area,{years}\ncod,IV,3,2,1\ncod,VI,6,5,4\n")
    assert table.columns == {"year": [2001, 2002, 2003], "cod IV": [1, 2, 3], "cod VI": [4, 5, 6]}


def test_catches_that_look_like_years_are_not_a_header():
    table = read("area,trawl,nets,lines\nnorth,2001,2003,2006\nsouth,5,6,7\n")
    assert table.columns["nets"] == [2003, 6]


def test_named_rows_of_r_keep_their_names():
    table = read('"2001" "2002" "2003" "2004"\n"cod" 1 2 3 4\n"ling" 5 NA 7 8\n')
    assert table.columns == {"year": [2001, 2002, 2003, 2004], "cod": [1, 2, 3, 4], "ling": [5, None, 7, 8]}


def test_a_sheet_can_be_chosen_and_dates_become_text():
    data = workbook(first=ROWS, Second=[["day", "n"], *([datetime.date(2020, 1, d), d] for d in (1, 2))])
    assert codes(read(data)) == ["other-sheets"]
    assert read(data, sheet="second").columns == {"day": ["2020-01-01", "2020-01-02"], "n": [1, 2]}


def zipped(size):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(size))
    return stream.getvalue()


REFUSED = {
    "no table": lambda: "\n\n",
    "No data follow": lambda: "year,catch\n",
    "Row 2 has 4 cells": lambda: CLEAN.replace("1200.5", "1200,5"),
    "Row 2 has 3 cells": lambda: "year,catch\n1990,12,5\n1991,13,5\n",
    "Row 3 opens a quotation": lambda: CLEAN.replace("980", '"980'),
    "'catch' twice": lambda: CLEAN.replace("index", "Catch"),
    "XLS": lambda: b"\xd0\xcf\x11\xe0" + bytes(100),
    "not a readable XLSX": lambda: zipped(10),
    "Row 2, column 2 is a formula": lambda: workbook(data=[ROWS[0], [1990, "=1+1", 2], ROWS[2]]),
    "unpacks to more than the limit": lambda: zipped(MAX_UNPACKED_BYTES + 1),
    f"limit of {MAX_TABLE_ROWS} rows": lambda: "year,catch\n" + "1,2\n" * (MAX_TABLE_ROWS + 1),
    "At row 1 the table passes the limit": lambda: "1," * 10**6,
    f"limit of {MAX_TABLE_COLUMNS} columns": lambda: "a," * (MAX_TABLE_COLUMNS + 1) + "\n1,2\n",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_its_cause(cause):
    with pytest.raises(InputError, match=cause):
        read(REFUSED[cause]())


values = st.none() | st.integers(0, 10**9).map(lambda n: n / 100)


@seed(1)
@quick
@given(
    rows=st.lists(st.tuples(values, values), min_size=2, max_size=8),
    dialect=st.sampled_from(
        [(",", "."), (",", ","), (";", ","), (";", "."), ("\t", ","), ("\t", "."), ("|", ".")]
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    blank=st.sampled_from(["", "NA", "n/a", " ", "-"]),
    titles=st.lists(
        st.sampled_from([[], ["Merluza, área 3"], ["# note"], ["Source", "logbooks"]]), max_size=3
    ),
    margin=st.integers(0, 2),
)
def test_any_mixture_of_habits_gives_the_same_columns(
    rows, dialect, encoding, quoting, blank, titles, margin
):
    delimiter, mark = dialect
    body = [
        [str(2000 + i), *(blank if v is None else f"{v:.2f}".replace(".", mark) for v in row)]
        for i, row in enumerate(rows)
    ]
    writer = csv.writer(stream := io.StringIO(), delimiter=delimiter, quoting=quoting)
    writer.writerows([*titles, *([""] * margin + row for row in [["Year", "catch", "index"], *body])])
    catch, index = map(list, zip(*rows, strict=True))
    expected = {"year": list(range(2000, 2000 + len(rows))), "catch": catch, "index": index}
    assert read(stream.getvalue().encode(encoding)).columns == expected


PIECES = ["year", "Total", "a", "1990", "1991", "1992", "1993", "1.5", "1,234", "1e999", "NA", "#", '"', "é"]


@seed(2)
@settings(quick, max_examples=500)
@given(st.binary() | st.lists(st.sampled_from([*PIECES, *",,,;\t \n\n\n"]), max_size=40).map("".join))
def test_any_bytes_give_a_table_or_a_refusal(data):
    try:
        table = read(data)
    except InputError as refusal:
        assert refusal.detail
    else:
        assert len({len(column) for column in table.columns.values()}) == 1
