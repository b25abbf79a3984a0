"""Reading and writing recordings, one file format a module."""

from ecgjax.io.formats import find_records
from ecgjax.io.reading import open_recording, read

__all__ = ["find_records", "open_recording", "read"]
