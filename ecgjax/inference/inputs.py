"""What every model asks of its input."""

from ecgjax.errors import InputError
from ecgjax.leads import is_intracardiac
from ecgjax.record import Recording
from ecgjax.views import Columns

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


def surface_ecg(record: Recording) -> Recording:
    """The record without its intracardiac channels, unless it has no others."""
    require_ecg(record)
    columns = [column for column, lead in enumerate(record.leads) if not is_intracardiac(lead)]
    return Columns(record, columns) if 0 < len(columns) < len(record.leads) else record
