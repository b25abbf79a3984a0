"""Lead names: the standard twelve, and the many ways in which files spell them."""

import re
from collections.abc import Sequence

from ecgjax.errors import InputError

STANDARD_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")

_BY_FOLDED_NAME = {lead.casefold(): lead for lead in STANDARD_LEADS}
_DECORATION = re.compile(r"^(?:(?:ecg|ekg|lead|ml)[\s_:-]*)+|\s*\((?:einthoven|goldberger)\)$")


def standard_name(lead: str) -> str:
    """`II` for `ii`, `MLII` or `Lead II`. A name that is none of the twelve comes back as it is."""
    return _BY_FOLDED_NAME.get(_DECORATION.sub("", lead.strip().casefold()), lead)


def find_leads(wanted: Sequence[str], available: Sequence[str]) -> list[int]:
    """The column of each wanted lead: by its exact name, or else by its standard name."""
    folded = [standard_name(lead).casefold() for lead in available]
    columns = []
    for lead in [wanted] if isinstance(wanted, str) else wanted:
        if lead in available:
            columns.append(list(available).index(lead))
        elif standard_name(lead).casefold() in folded:
            columns.append(folded.index(standard_name(lead).casefold()))
        else:
            raise InputError(f"no lead {lead!r}; choose from {', '.join(available)}")
    return list(dict.fromkeys(columns))


def distinct_names(leads: Sequence[str | None]) -> tuple[str, ...]:
    """Names that tell channels apart: `ch2` for a blank one, `ECG (2)` for a repeated one."""
    names: list[str] = []
    for number, lead in enumerate(leads, start=1):
        name = stem = str(lead or f"ch{number}")
        repeat = 1
        while name in names:
            repeat += 1
            name = f"{stem} ({repeat})"
        names.append(name)
    return tuple(names)
