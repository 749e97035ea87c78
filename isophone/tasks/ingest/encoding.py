"""From bytes to text."""

import codecs
import re

import charset_normalizer

from isophone.tasks.ingest.contents import Request

BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "iso8859_2", "cp850", "cp852", "mac_roman"]


def decode(data: bytes, request: Request) -> str:
    encoding = marked_encoding(data) or request.source.encoding or guess_encoding(data, request)
    try:
        return data.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise request.fault(f"line {line} is not {encoding} text", "Set `encoding`, or save it as UTF-8.") from None


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in {**BYTE_ORDER_MARKS, codecs.BOM_UTF8: "utf-8"}.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if abs(even - odd) > len(data[:2000]) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def guess_encoding(data: bytes, request: Request) -> str:
    """UTF-8 if it is that. Statistics tell code pages apart badly, so the country's wins unless it gives nonsense."""
    if _decodes(data, "utf-8"):
        return "utf-8"
    usual = request.code_page or CODE_PAGES[0]
    words = b" ".join(re.findall(rb"[A-Za-z]{0,20}[\x80-\xff][A-Za-z\x80-\xff]*", data[:2_000_000])[:2000])
    encoding = usual
    if not (_decodes(data, usual) and _reads_as_words(words.decode(usual))):
        best = charset_normalizer.from_bytes(words, cp_isolation=CODE_PAGES).best()
        candidates = [*([best.encoding] if best else []), usual, "latin-1"]
        encoding = next(candidate for candidate in candidates if _decodes(data, candidate))
    request.note("default", f"not UTF-8, so read as {encoding}; set `encoding` if names look wrong")
    return encoding


def _reads_as_words(text: str) -> bool:
    """Greek or Cyrillic read in a Latin code page gives long runs of accents; the reverse mixes alphabets."""
    nonsense = re.findall("[\u00c0-\u024f]{5,}|[A-Za-z][\u0370-\u04ff]+[a-z]", text)
    return len(nonsense) <= len(text.split()) / 5


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
