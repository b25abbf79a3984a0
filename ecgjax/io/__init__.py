"""Reading and writing recordings, one file format a module."""

from ecgjax.io.reading import find_records, open_recording, read

__all__ = ["find_records", "open_recording", "read"]
