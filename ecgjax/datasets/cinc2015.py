"""CinC 2015 challenge: intensive-care alarms, each judged true or false.

An entry's labels are the alarm's kind, then `true` or `false`. They speak only of the ten seconds
or so before the `alarm` mark, and say nothing of the rest of the record.
"""

from collections.abc import Iterator
from pathlib import Path

from ecgjax.datasets.corpus import Corpus, Entry, headers_in
from ecgjax.io import read
from ecgjax.io.wfdb import header_comments
from ecgjax.record import Record
from ecgjax.segments import Segments

_KINDS = {
    "asystole": "asystole",
    "bradycardia": "bradycardia",
    "tachycardia": "tachycardia",
    "ventricular_tachycardia": "VT",
    "ventricular_flutter_fib": "VF",
}
_VERDICTS = {"true alarm": "true", "false alarm": "false"}
_NOT_ECG = ("PLETH", "ABP", "RESP")
# Half of upstream's records go on for 30 s after this. A shorter copy is cut to end at the alarm.
_ALARM_S = 300.0


def _find(folder: Path) -> Iterator[Entry]:
    for header in headers_in(folder):
        comments = [comment.lower() for comment in header_comments(header)]
        kinds = [_KINDS[comment] for comment in comments if comment in _KINDS]
        verdicts = [_VERDICTS[comment] for comment in comments if comment in _VERDICTS]
        if len(kinds) == len(verdicts) == 1:
            yield Entry(header.stem, header, header.stem, (*kinds, *verdicts))
        else:
            fault = f"{header}: it does not name one alarm, true or false; copy it again"
            yield Entry(header.stem, header, header.stem, fault=fault)


def _load(entry: Entry) -> Record:
    """The ECG leads alone, with the `alarm` as a mark's peak."""
    whole = read(entry.path)
    columns = [i for i, lead in enumerate(whole.leads) if lead.upper() not in _NOT_ECG]
    leads = [whole.leads[column] for column in columns]
    alarm = Segments("alarm", peak=min(_ALARM_S, whole.duration))
    return Record(whole.signal[:, columns], whole.fs, leads, marks=alarm, name=entry.name)


CORPUS = Corpus("cinc2015", _find, _load)
