"""Text in whichever encoding a person, a spreadsheet or a device saved it."""

import codecs
import io
import re
import unicodedata
from pathlib import Path
from typing import BinaryIO, TextIO

# UTF-32's mark starts with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a\0"))
_NOT_UTF8 = re.compile("[\udc80-\udcff]")


def encoding_of(head: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if head.startswith(mark)), "utf-8")
    start = head[:200]
    if encoding == "utf-8" and start.count(0) > len(start) // 4:
        return "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    return encoding


def decode(content: bytes) -> tuple[str, bool]:
    """The text with plain line ends, and whether some of it had to be taken for Windows-1252."""
    encoding = encoding_of(content)
    text = content.decode(encoding, _errors(encoding))
    return re.sub("\r*\n|\r", "\n", tidied(text)), bool(_NOT_UTF8.search(text))


def read_text(path: Path) -> str:
    return decode(path.read_bytes())[0]


def as_text(file: BinaryIO, head: bytes) -> TextIO:
    """Decoded as its first bytes, `head`, suggest. Pass what is read through `tidied`."""
    encoding = encoding_of(head)
    return io.TextIOWrapper(file, encoding, _errors(encoding))


def field_text(field: bytes) -> str:
    """A name in a binary header, which writers pad with spaces or NUL, and may cut in a letter."""
    field = field.split(b"\0")[0].strip()
    try:
        text, used = codecs.utf_8_decode(field, "strict", False)
    except UnicodeDecodeError:
        return field.decode("cp1252", "replace")
    # A lone last byte is more likely a letter of Windows-1252 than the start of a cut one.
    return field.decode("cp1252", "replace") if text.isascii() and used < len(field) else text


def tidied(text: str) -> str:
    """Byte by byte, since a table pasted together from two others can have both encodings."""
    if text.isascii():
        return text.replace("\0", "").replace("\x1a", "")
    return unicodedata.normalize("NFC", text.translate(_WINDOWS_1252 | _INVISIBLE))


def _errors(encoding: str) -> str:
    return "surrogateescape" if encoding == "utf-8" else "replace"
