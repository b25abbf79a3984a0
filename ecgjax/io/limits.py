"""What a file may claim. Each is far above real use: two weeks of 12 leads at 1000 Hz pass."""

from ecgjax.errors import ReadError

LONGEST_DAYS = 100
MOST_SAMPLES = 2**34
"""In one lead."""
MOST_VALUES_IN_MEMORY = 2**30
"""For `ecgjax.read`, and for formats that cannot be read in ranges: 4 GB as float32."""
LARGEST_XML_BYTES = 2**28
HIGHEST_COMPRESSION = 2000
"""zlib reaches about 1,000 on a flat line."""


def require_room(values: float) -> None:
    if values > MOST_VALUES_IN_MEMORY:
        raise ReadError(
            f"{values:,.0f} samples are over the limit of {MOST_VALUES_IN_MEMORY:,} in memory; "
            "use ecgjax.open_recording on a WFDB, EDF or HDF5 file, which is read in ranges"
        )
