import datetime as dt

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fracmodels.counts import _sheet, _unpack, read_counts, reported_counts

CLEAN = "date,cases,rate\n2020-02-28,980,0.5\n2020-02-29,1250,1.25\n2020-03-01,1234567,-12.125\n"
DAYS = [dt.date(2020, 2, 28), dt.date(2020, 2, 29), dt.date(2020, 3, 1)]
EXPECTED = pd.DataFrame(
    {"cases": [980.0, 1250.0, 1234567.0], "rate": [0.5, 1.25, -12.125]},
    index=pd.DatetimeIndex(DAYS, name="date").as_unit("us"),
)
WIDE = """\
Province/State,Country/Region,Lat,Long,2/28/20,2/29/20,3/1/20
North,Atlantis,1.5,2.5,1,2,3
South,Atlantis,1.5,2.5,10,20,30
,"Mu, West",3.5,4.5,5,6,7
Atlantis,Lemuria,0.5,0.5,100,100,100
"""
LONG = """\
code,location,date,cases,unit
ATL,Atlantis,2020-03-01,1,people
ATL,Atlantis,2020-03-03,,
ATL,Atlantis,2020-03-04,4,samples
CUR,Curaçao,2020-03-01,7,people
"""
PROVINCES = "date,country,province,cases\n" + "".join(
    f"2020-03-0{day},Mu,{name},{day * size}\n"
    for day in (1, 2)
    for name, size in [("North", 1), ("South", 10)]
)


def respell(pattern):
    text = CLEAN
    for day in DAYS:
        text = text.replace(str(day), f'"{day:{pattern}}"')
    return text


HEADER, *ROWS = CLEAN.splitlines(keepends=True)
SAME = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"]},
    **{f"separator {mark!r}": CLEAN.replace(",", mark) for mark in [";", "\t", "|", " ", ", "]},
    **{f"line end {end!r}": CLEAN.replace("\n", end) for end in ["\r\n", "\r", "\n\n", ",\n"]},
    **{
        pattern: respell(pattern)
        for pattern in [
            *["%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%Y/%m/%d", "%Y%m%d", "%Y年%m月%d日"],
            *["%d %b %Y", "%d-%b-%y", "%A, %B %d, %Y", "%Y-%m-%dT23:30:00-05:00", "%F 06:00 PM"],
        ]
    },
    "Italian months": respell("%d %B %Y").replace("February", "febbraio").replace("March", "marzo"),
    "serials": "date,cases,rate\n43889,980,0.5\n43890,1250,1.25\n43891,1234567,-12.125\n",
    "title": "Cases, by day\nExported,2020-05-01\n\n" + CLEAN,
    "comments": "# Updated, 2020-05-01, 12\n" + CLEAN,
    "units": HEADER + "-,people,per day\n" + "".join(ROWS),
    "footer": CLEAN + "Total,1236797,\n,,\nSource: the ministry\n",
    "numbered rows": "," + HEADER + "".join(f"{n},{row}" for n, row in enumerate(ROWS)),
    "newest first": HEADER + "".join(ROWS[::-1]),
    "repeated row": CLEAN + ROWS[0],
    "repeated header": HEADER + ROWS[0] + HEADER + "".join(ROWS[1:]),
    "German": "sep=;\nTag;cases;rate\n28.2.2020;980;0,5\n29.2.2020;1.250;1,25\n"
    "1.3.2020;1.234.567;-12,125",
    "grouped": CLEAN.replace("1250", '"1,250"').replace("1234567", '"12,34,567"'),
    "spaces": CLEAN.replace("1250", "1\u202f250").replace("1234567", "1'234'567"),
    "minus": CLEAN.replace("-12.125", "−1.2125E+1"),
    "brackets": CLEAN.replace("-12.125", "(12.125)"),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAME)
def test_each_spelling_gives_the_clean_table(read, name):
    pd.testing.assert_frame_equal(read(SAME[name]), EXPECTED)


@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(
    values=st.lists(st.integers(-(10**10), 10**10), min_size=2, max_size=6),
    start=st.dates(dt.date(1990, 1, 1), dt.date(2060, 1, 1)),
    pattern=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%y", "%y-%m-%d"]),
    group=st.sampled_from(["", ",", ".", " "]),
    separator=st.sampled_from(",;\t"),
)
def test_a_table_is_read_rightly_or_the_named_argument_settles_it(
    tmp_path_factory, values, start, pattern, group, separator
):
    days = pd.date_range(start, periods=len(values))
    rows = [
        f'{day:{pattern}}{separator}"' + f'{value:,}"'.replace(",", group)
        for day, value in zip(days, values, strict=True)
    ]
    file = tmp_path_factory.mktemp("counts") / "counts.csv"
    file.write_text("\n".join([f"date{separator}cases", *rows]))
    try:
        counts = read_counts(file)
    except ValueError as error:
        assert any(name in str(error) for name in ["dayfirst", "date_format", "decimal="])
        counts = read_counts(file, date_format=pattern, decimal="," if group == "." else ".")
    assert list(counts.index) == list(days)
    assert list(counts["cases"]) == values


@pytest.mark.parametrize(
    ("text", "named", "option", "day", "value"),
    [
        ("d,n\n01/03/2020,1\n02/03/2020,2", "dayfirst", {"dayfirst": True}, "2020-03-02", 2),
        ("d,n\n01/03/2020,1\n02/03/2020,2", "dayfirst", {"dayfirst": False}, "2020-02-03", 2),
        (
            "d,n\n20-03-01,1\n20-03-02,2",
            "date_format",
            {"date_format": "%y-%m-%d"},
            "2020-03-02",
            2,
        ),
        (
            "d,n\n20-Mar-01,1\n20-Mar-02,2",
            "date_format",
            {"date_format": "%y-%b-%d"},
            "2020-03-02",
            2,
        ),
        ("d,n\n2020 061,1\n2020 062,2", "date_format", {"date_format": "%Y %j"}, "2020-03-02", 2),
        ("d;n\n2020-03-01;221\n2020-03-02;1.835", "decimal=", {"decimal": ","}, "2020-03-02", 1835),
        (
            "d;n\n2020-03-01;221\n2020-03-02;1,835",
            "decimal=",
            {"decimal": ","},
            "2020-03-02",
            1.835,
        ),
        (
            "d,n\n2020-03-01,<5\n2020-03-02,6",
            "line 2.*missing=",
            {"missing": ["<5"]},
            "2020-03-02",
            6,
        ),
        (
            "onset,report,n\n2020-03-01,2020-03-05,1\n2020-03-02,2020-03-07,2",
            "date_column",
            {"date_column": "report"},
            "2020-03-07",
            2,
        ),
        (
            "d,country,kind,n\n2020-03-01,Mu,cases,9\n2020-03-01,Mu,deaths,2",
            "'kind' tells them apart",
            {"region": {"country": "Mu", "kind": "deaths"}},
            "2020-03-01",
            2,
        ),
    ],
)
def test_ambiguity_names_the_argument_that_settles_it(read, text, named, option, day, value):
    with pytest.raises(ValueError, match=named):
        read(text)
    assert read(text, **option).loc[day, "n"] == value


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (HEADER, "no row holds a date"),
        ("".join(ROWS), "no header"),
        (CLEAN.replace("02-29", "02-30"), "line 3.*'2020-02-30' is not a date"),
        (CLEAN.replace("02-28", "02-31"), "line 2.*'2020-02-31' is not a date"),
        (CLEAN.replace("2020-02-29", ""), "line 3.*not a date"),
        (CLEAN.replace("1250", "1,250"), "line 3 has more cells"),
        (CLEAN.replace("1250", "inf"), "line 3, column 'cases'"),
        (CLEAN.replace("1.25", '"1,25"'), "other decimal mark"),
        (CLEAN.replace("rate", "cases"), "two columns 'cases'"),
        (CLEAN + "2020-03-01,5,5\n", "lines 4 and 5 both give 2020-03-01"),
        ("d,n\n13/01/2020,1\n01/14/2020,2", "spell them all one way"),
        ('d,n,note\n2020-03-01,1,"a\n2020-03-02,2,b\n', "line 2: a quotation mark"),
        (WIDE.replace("3/1/20", "2/30/20"), "'2/30/20' is not a date"),
        (b"\xd0\xcf\x11\xe0 an old workbook", "save it as CSV or xlsx"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
    ],
)
def test_a_malformed_file_is_refused_with_its_cause(read, content, message):
    with pytest.raises(ValueError, match=f"counts.csv.*{message}"):
        read(content)


@pytest.mark.parametrize(("limit", "message"), [("MAX_BYTES", "MB"), ("MAX_CELLS", "cells")])
def test_size_limits(read, monkeypatch, limit, message):
    monkeypatch.setattr(_unpack if limit == "MAX_BYTES" else _sheet, limit, 10)
    with pytest.raises(ValueError, match=f"over the limit of .* {message}"):
        read(CLEAN)


def test_a_legacy_encoding_is_announced_or_chosen(read):
    with pytest.warns(UserWarning, match="pass encoding"):
        assert list(read(CLEAN.replace("rate", "décès").encode("cp1252"))) == ["cases", "décès"]
    russian = CLEAN.replace("rate", "доля").encode("cp1251")
    assert list(read(russian, encoding="cp1251")) == ["cases", "доля"]


def test_what_is_left_out_is_announced(read):
    with pytest.warns(UserWarning, match="'share' is left out"):
        assert list(read("d,n,share\n2020-03-01,1,5%\n2020-03-02,2,6%")) == ["n"]
    with pytest.warns(UserWarning, match="line 4 has fewer cells"):
        assert np.isnan(read(CLEAN.replace(",-12.125", "")).iloc[-1]["rate"])
    with pytest.warns(UserWarning, match="name no region"):
        assert len(read("d,country,n\n2020-03-01,Mu,1\n2020-03-02,,2", "Mu")) == 1


@pytest.mark.parametrize("blank", ["", "n/a", "-"])
def test_a_first_row_without_a_count_is_not_the_header(read, blank):
    np.testing.assert_array_equal(read(f"d,n\n2020-03-01,{blank}\n2020-03-02,6")["n"], [np.nan, 6])


def test_counts_that_look_like_serial_dates_stay_counts(read):
    assert read("date,day\n2020-03-01,43890\n2020-03-02,43891")["day"].tolist() == [43890, 43891]


@pytest.mark.parametrize(
    ("region", "values"),
    [("Atlantis", [11, 22, 33]), ("mu, west", [5, 6, 7]), ("South", [10, 20, 30])],
)
def test_a_column_a_day(read, region, values):
    expected = pd.DataFrame({"count": values}, index=EXPECTED.index, dtype=float)
    pd.testing.assert_frame_equal(read(WIDE, region), expected)
    pd.testing.assert_frame_equal(read(f"Title\n\n{WIDE}Source: us\n", region), expected)


def test_a_long_table_keeps_its_gaps(read):
    counts = read(LONG, "Atlantis")
    assert list(counts.index.day) == [1, 3, 4]
    np.testing.assert_array_equal(counts["cases"], [1, np.nan, 4])
    assert read(LONG, "curacao")["cases"].tolist() == read(LONG, "CUR")["cases"].tolist() == [7]


@pytest.mark.parametrize("text", [WIDE, LONG])
def test_a_region_must_be_chosen_and_exist(read, text):
    with pytest.raises(ValueError, match="several regions.*region='Atlantis'"):
        read(text)
    with pytest.raises(ValueError, match="did you mean 'Atlantis'"):
        read(text, "Atlantys")


@pytest.mark.parametrize("total", [None, "Total", ""])
def test_provinces_are_summed_and_their_total_is_not_counted_twice(read, total):
    extra = "" if total is None else f"2020-03-01,Mu,{total},11\n2020-03-02,Mu,{total},22\n"
    assert read(PROVINCES + extra, "Mu")["cases"].tolist() == [11, 22]


def test_a_mainland_is_added_to_its_islands(read):
    mainland = "2020-03-01,Mu,,100\n2020-03-02,Mu,,200\n"
    assert read(PROVINCES + mainland, "Mu")["cases"].tolist() == [111, 222]


def test_a_sum_with_a_province_missing_is_missing(read):
    with pytest.warns(UserWarning, match="2020-03-02"):
        counts = read(PROVINCES.replace("South,20", "South,"), "Mu")
    np.testing.assert_array_equal(counts["cases"], [11, np.nan])


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    page = book.create_sheet("Data")
    for row in [["Title"], [], [None, "date", "cases", "rate"]]:
        page.append(row)
    for day, values in zip(DAYS, EXPECTED.to_numpy().tolist(), strict=True):
        page.append([None, day, *values])
    file = tmp_path / "counts.xlsx"
    book.save(file)
    pd.testing.assert_frame_equal(read_counts(file), EXPECTED)

    book.copy_worksheet(page)
    book.save(file)
    with pytest.raises(ValueError, match="sheet='Data'"):
        read_counts(file)
    pd.testing.assert_frame_equal(read_counts(file, sheet="Data"), EXPECTED)


def test_reported_counts():
    italy = reported_counts("italy")
    assert list(italy.index) == list(pd.date_range("2020-02-24", "2020-06-29", freq="W-MON"))
    assert italy.loc["2020-04-20"].to_dict() == {
        "active": 108237,
        "recovered": 48877,
        "deaths": 24114,
    }
    assert reported_counts("india")["confirmed"].iloc[[0, -1]].tolist() == [12371, 20081]
    with pytest.raises(ValueError, match="'india' or 'italy'"):
        reported_counts("../italy")


@pytest.mark.parametrize("mark", ".,")
def test_the_mark_in_scientific_notation_is_a_decimal_one(read, mark):
    counts = read(f"date;cases\n2020-03-13;1{mark}200E+03\n2020-03-14;1{mark}350E+03\n")
    assert list(counts["cases"]) == [1200, 1350]
