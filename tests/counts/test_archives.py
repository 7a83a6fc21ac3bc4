"""One table in a zip or a gz, within the limit on what is unpacked."""

import gzip
import io
import tracemalloc
import zipfile

import openpyxl
import pytest

from fracmodels.counts import _unpack

TEXT = b"date,n\n2020-03-14,1\n2020-03-15,2\n"


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


def workbook():
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in [["year", "month", "day", "n"], [2020, 3, 14, 1], [2020, 3, 15, 2]]:
        book.active.append(row)
    book.save(content)
    return content.getvalue()


PACKED = {
    "gz": gzip.compress(TEXT),
    "zip": zipped({"cases.txt": TEXT}),
    "beside notes": zipped({"a/cases.csv": TEXT, "README.md": "Hi", "__MACOSX/._cases.csv": "x"}),
    "a workbook": zipped({"cases.xlsx": workbook()}),
}


@pytest.mark.parametrize("name", PACKED)
def test_the_one_table_is_read(read, name):
    counts = read(PACKED[name])
    assert dict(zip(counts.index.day, counts["n"], strict=True)) == {14: 1, 15: 2}


def test_an_archive_of_two_tables_or_a_damaged_one_is_refused(read):
    with pytest.raises(ValueError, match="one table, but holds.*a.csv.*b.csv"):
        read(zipped({"a.csv": TEXT, "b.csv": TEXT}))
    with pytest.raises(ValueError, match="not a readable"):
        read(PACKED["gz"][:-9])


@pytest.mark.parametrize("pack", [gzip.compress, lambda text: zipped({"a.csv": text})])
def test_unpacking_stops_at_the_limit(read, monkeypatch, pack):
    monkeypatch.setattr(_unpack, "MAX_BYTES", 10**6)
    packed = pack(TEXT + b"\n" * 20 * 10**6)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="over the limit of 1 MB"):
            read(packed)
        assert tracemalloc.get_traced_memory()[1] < 5 * 10**6
    finally:
        tracemalloc.stop()
