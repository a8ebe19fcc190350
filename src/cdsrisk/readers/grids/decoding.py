"""The bytes of a text file to UTF-8."""

import codecs
import re

from cdsrisk.readers import vocabulary
from cdsrisk.readers.context import Context, quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_WESTERN = "cp1252"
_CODE_PAGES = (
    _WESTERN,
    "cp1254",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp932",
    "gbk",
    "cp949",
    "cp950",
)
_HEAD = 1 << 16
_FIELDS = re.compile(r"[,;\t|\r\n]")
# What Western text does not hold: runs of accented letters, symbols inside words, and stray capitals.
_NOT_WESTERN = re.compile(
    "[\xc0-\xff]{4}|[\x80-\xff]{5}|[a-z][\xc0-\xde\u017d\u0160\u0152\u0178]"
    "|[A-Za-z][\xa1-\xac\xaf\xb1-\xb3\xb5\xb6\xb8\xb9\xbc-\xbf\u2020\u2021\u2030\u201e\u2026][A-Za-z]"
    "|[\u201a\u0192\u02c6\u02dc]"
)
_UTF8_LETTER = re.compile(rb"[A-Za-z][\xc3-\xc5][\x80-\xbf][a-z]")


def to_utf8(data: bytes, context: Context) -> bytes:
    """The text in UTF-8, with no byte-order mark and with line feeds for line ends."""
    encoding = _marked_encoding(data) or _unmarked_encoding(data, context)
    try:
        text = data if encoding == "ascii" else data.decode(encoding).encode()
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise context.error(f"line {line} is not valid {encoding}. Save the file again as UTF-8.") from None
    text = text.rstrip(b"\x1a\x00")
    if (position := text.find(b"\x00")) >= 0:
        line = text.count(b"\n", 0, position) + 1
        raise context.error(
            f"line {line} holds a zero byte, so the file is damaged or is not text. "
            "Export it again as CSV, xlsx, xls or Parquet."
        )
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else None


def _unmarked_encoding(data: bytes, context: Context) -> str:
    if data.isascii() or b"\x00" in data.rstrip(b"\x00"):
        return "ascii"
    try:
        data.decode()
    except UnicodeDecodeError as error:
        return context.hints.encoding or _code_page(data, error.start, context)
    return "utf-8"


def _code_page(data: bytes, position: int, context: Context) -> str:
    """The code page in which the headings are known words, else the Western one if the text looks Western."""
    line = data.count(b"\n", 0, position) + 1
    if _UTF8_LETTER.search(data):
        raise context.error(
            f"line {line} is not UTF-8, though other lines are. Save the file again as UTF-8."
        )
    page = max(_CODE_PAGES, key=lambda page: _known_words(data[:_HEAD], page))
    text = data.decode(page, errors="replace")
    example = next(
        (field for field in _FIELDS.split(text.split("\n", line)[line - 1]) if not field.isascii()), ""
    )
    if "\ufffd" in text or (page == _WESTERN and _NOT_WESTERN.search(text)):
        raise context.ask(
            f"line {line} is not UTF-8, and the text does not look Western European ({quoted(example)}). "
            "Which encoding is it in?",
            'encoding = "cp1251"  # or "cp1250", "cp932", "gbk", "cp850", "mac_roman", ...',
        )
    context.warn(
        f"The file is not UTF-8 and was read as {page}, which gives {quoted(example)} on line {line}. "
        "If that is wrong, set `encoding` in [[sources]]."
    )
    return page


def _known_words(head: bytes, page: str) -> int:
    fields = _FIELDS.split(head.decode(page, errors="replace"))[:500]
    folded = (vocabulary.fold(field) for field in fields if not field.isascii() and "\ufffd" not in field)
    return sum(word in vocabulary.all_headings() for word in folded)
