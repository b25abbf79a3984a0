"""A text file that can be read several times over: plain, gzipped, or made from a workbook."""

import gzip
import io
import zlib
from pathlib import Path
from typing import Any, BinaryIO, TextIO

from ecgjax.errors import ReadError
from ecgjax.io.limits import LARGEST_TEXT_BYTES, require_plausible_packing, require_room
from ecgjax.io.text_encoding import as_text, decode

GZIP_MAGIC = b"\x1f\x8b"
_PIECE_BYTES = 2**20


class TextFile:
    def __init__(self, source: Path | bytes) -> None:
        self._source, self._is_packed = source, False
        self.notes: list[str] = []
        if isinstance(source, bytes):
            self.size = len(source)
            return
        with source.open("rb") as file:
            self._is_packed = file.read(2) == GZIP_MAGIC
        self.size = self._measured(source) if self._is_packed else source.stat().st_size

    def open(self) -> TextIO:
        """For a file too large to decode at once. Pass what is read through `tidied`."""
        with self._bytes() as file:
            head = file.read(200)
        return as_text(self._bytes(), head)

    def read(self) -> str:
        if self.size > LARGEST_TEXT_BYTES:
            raise ReadError(f"it is over {LARGEST_TEXT_BYTES >> 20} MB; export it in parts")
        with self._bytes() as file:
            return decode(file.read())[0]

    def _bytes(self) -> BinaryIO:
        if isinstance(self._source, bytes):
            return io.BytesIO(self._source)
        if self._is_packed:
            return io.BufferedReader(_Unpacking(self._source, self.size))
        return self._source.open("rb")

    def _measured(self, path: Path) -> int:
        """The unpacked size, found without keeping anything; up to the last whole line if cut."""
        size = whole_lines = cells = 0
        try:
            with gzip.open(path) as file:
                while piece := file.read1(_PIECE_BYTES):
                    if (end := max(piece.rfind(b"\n"), piece.rfind(b"\r"))) >= 0:
                        whole_lines = size + end + 1
                    require_plausible_packing(size := size + len(piece), path.stat().st_size)
                    require_room(cells := cells + sum(map(piece.count, b"\n,;\t")))
        except EOFError:
            self.notes.append("it is cut short; its whole lines are read")
            return whole_lines
        except (gzip.BadGzipFile, zlib.error) as error:
            raise ReadError("it is damaged, and cannot be unpacked; copy it again") from error
        return size


class _Unpacking(io.RawIOBase):
    """The first `size` bytes of what a gzip file holds."""

    def __init__(self, path: Path, size: int) -> None:
        self._file, self._left = gzip.GzipFile(path), size

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        piece = self._file.read1(min(len(buffer), self._left)) if self._left else b""
        buffer[: len(piece)] = piece
        self._left -= len(piece)
        return len(piece)

    def close(self) -> None:
        self._file.close()
        super().close()


def unpacked_head(path: Path, size: int) -> bytes:
    """The start of a gzip file's content; empty if even that is damaged."""
    with path.open("rb") as file:
        packed = file.read(2 * size)
    try:
        return zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(packed, size)
    except zlib.error:
        return b""
