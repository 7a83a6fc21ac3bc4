"""From a file, packed or not, to its bytes: a workbook, or text as UTF-8."""

import gzip
import io
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO

from fracmodels._util.text import wide_encoding
from fracmodels.counts._record import Record

MAX_BYTES = 100_000_000
ZIP = b"PK\x03\x04"
_GZIP = b"\x1f\x8b"
_OTHER_FORMATS = (b"\xd0\xcf\x11\xe0", b"%PDF", _GZIP, b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!", b"PAR1")
_CHUNK = 2**18
_TABLES = {".csv", ".tsv", ".xlsx"}
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError)


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(f"it is over the limit of {MAX_BYTES / 1e6:g} MB: keep only what you need")


def unpacked(path: Path) -> bytes:
    """The file's bytes, or those of the one table packed in it."""
    check_size(path.stat().st_size)
    with path.open("rb") as file:
        raw = _within_limit(file)
    try:
        if raw.startswith(_GZIP):
            with gzip.open(io.BytesIO(raw)) as stream:
                return _within_limit(stream)
        if raw.startswith(ZIP):
            with zipfile.ZipFile(io.BytesIO(raw)) as archive:
                if "[Content_Types].xml" not in archive.namelist():
                    with archive.open(_only_table(archive)) as member:
                        return _within_limit(member)
    except _DAMAGE as error:
        raise ValueError(f"it is not a readable xlsx workbook, zip or gz ({error})") from None
    return raw


def _within_limit(stream: IO[bytes] | gzip.GzipFile) -> bytes:
    """An archive may lie about its size, so the limit is applied as the bytes come."""
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        check_size(content.tell() + len(chunk))
        content.write(chunk)
    return content.getvalue()


def _only_table(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    files = {
        path: member
        for member in archive.infolist()
        if not (member.is_dir() or (path := PurePosixPath(member.filename)).name.startswith("."))
    }
    tables = [path for path in files if path.suffix.lower() in _TABLES] or list(files)
    if len(tables) != 1:
        names = [str(path) for path in tables[:8]]
        raise ValueError(f"the archive must hold one table, but holds {names}: unpack the one")
    member = files[tables[0]]
    if member.flag_bits & 1:
        raise ValueError("the archive needs a password: unpack it")
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        # Python unpacks the other methods without a bound on a chunk's size.
        raise ValueError("the archive is packed by an unusual method: unpack it")
    check_size(member.file_size)
    return member


def as_utf8(raw: bytes, encoding: str | None, record: Record) -> bytes:
    """The text as UTF-8, with no byte-order mark, and a line feed between lines."""
    if raw.startswith(_OTHER_FORMATS):
        raise ValueError("it is neither text nor xlsx: unpack it, or save it as CSV or xlsx")
    encoding = encoding or wide_encoding(raw)
    if encoding or not raw.isascii():
        raw = _decode(raw, encoding, record).encode().replace("\ufeff".encode(), b"")
    if b"\r" in raw:
        raw = raw.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    raw = raw.rstrip(b"\x1a\0\n")
    if b"\0" in raw:
        raise ValueError("it is neither text nor xlsx: unpack it, or save it as CSV or xlsx")
    return raw


def _decode(raw: bytes, encoding: str | None, record: Record) -> str:
    try:
        return raw.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"the encoding {encoding!r} is not a known encoding") from None
    except UnicodeDecodeError as error:
        if encoding is not None:
            raise ValueError(f"it is not {encoding} text ({error.reason}): pass encoding") from None
    record.warn(
        "the file is not UTF-8, and was read as Windows-1252. "
        "If its names look wrong, pass encoding='cp1251' or encoding='shift_jis', say"
    )
    return raw.decode("cp1252", errors="replace")
