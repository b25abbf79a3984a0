"""What every model asks of its input."""

from ecgjax.errors import InputError
from ecgjax.record import Recording

LOWEST_RATE_HZ = 40.0
HIGHEST_RATE_HZ = 50_000.0


def require_ecg(record: Recording) -> None:
    if not isinstance(record, Recording):
        raise InputError(
            f"a {type(record).__name__} is not a record; give ecgjax.read(path), "
            "or ecgjax.Record(signal, fs)"
        )
    if not LOWEST_RATE_HZ <= record.fs <= HIGHEST_RATE_HZ:
        raise InputError(
            f"a rate of {record.fs:g} Hz is outside {LOWEST_RATE_HZ:g}-{HIGHEST_RATE_HZ:g} Hz; "
            "set the true rate with --fs"
        )
