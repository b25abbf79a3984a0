"""Lead names: the standard twelve, and the many ways in which files spell them."""

import re
from collections.abc import Sequence

from ecgjax.errors import InputError

STANDARD_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
LIMB_LEADS = {
    "I": (1.0, 0.0),
    "II": (0.0, 1.0),
    "III": (-1.0, 1.0),
    "aVR": (-0.5, -0.5),
    "aVL": (1.0, -0.5),
    "aVF": (-0.5, 1.0),
}
"""Each as a sum of I and II."""

_BY_FOLDED_NAME = {lead.casefold(): lead for lead in STANDARD_LEADS}
_BY_FOLDED_NAME |= {"di": "I", "dii": "II", "diii": "III"}
_DECORATION = re.compile(
    r"^(?:(?:mdc|ecg|ekg|lead|ableitung|dérivation|derivación|svod|ml)[\s_:.-]*)+"
    r"|\s*\((?:einthoven|goldberger)\)$|[\s_-]*(?:ecg|lead)$"
)
_ECG = re.compile(r"e[ck]g|cardi|^lead|^(?:mcl|cm|cc|v)\d?r?$|^v?[xyz]$")
_SCALP = r"(?:fp|af|fc|cp|po|[fcpot])[\dz]\d?"
_OTHER_SIGNAL = re.compile(
    r"(?<![a-z])(?:eeg|eog|emg|eda|gsr|resp|breath|flow|airflow|nasal|thor|abd|snore|chin|pleth|ppg"
    r"|bvp|abp|s[ap]o2|co2|temp|acc|gyro|magnet|position|activity|marker|event|status|trigger"
    r"|annotation|battery|heart.?rate|pulse|label|comment)"
    r"|(?<![a-z])(?:art|pap|cvp|icp|bp|nibp|hr|rr|rri|bpm|ibi|loc|roc)(?![a-z])"
    rf"|^{_SCALP}\s*[-:]\s*(?:{_SCALP}|[am][12]|ref)$|^(?:fp[12z]|[fcpo]z|[fpot]\d)$"
)
_CORONARY_SINUS = re.compile(
    r"(?:cs|coronary[\s_]*sinus)(?![a-z]{2})[\s_.:-]*(.*)|cs(dist|mid|prox).*"
)
_INTRACARDIAC = re.compile(r"(?:his|hbe|hb|hra|rva|rv|abl|map|lasso|halo|pv|stim)(?![a-z]{2})")
_PLACES = {"d": 0, "m": 50, "p": 100}


def standard_name(lead: str) -> str:
    """`II` for `ii`, `MLII` or `Lead II`. A name that is none of the twelve comes back as it is."""
    return _BY_FOLDED_NAME.get(_DECORATION.sub("", lead.strip().casefold()), lead)


def is_ecg_name(lead: str) -> bool:
    """Whether the name says that this is the heart's electrical signal, from the skin or within."""
    is_standard = standard_name(lead) in STANDARD_LEADS
    return is_standard or bool(_ECG.search(lead.strip().casefold())) or is_intracardiac(lead)


def is_other_signal(lead: str) -> bool:
    """Whether the name says that this is something else, such as EEG or breathing."""
    name = lead.strip().casefold()
    derived = re.search(r"(?<![a-z])(?:hr|rr|heart.?rate)(?![a-z])", name)
    return bool(derived or (_OTHER_SIGNAL.search(name) and not re.search("e[ck]g", name)))


def is_intracardiac(lead: str) -> bool:
    name = lead.strip().casefold()
    return bool(_CORONARY_SINUS.fullmatch(name) or _INTRACARDIAC.match(name))


def coronary_sinus(leads: Sequence[str]) -> list[int]:
    """The columns of the coronary-sinus channels, from the catheter's tip to its last electrode.

    >>> coronary_sinus(["II", "CS90", "CS 1-2", "cs_56", "HIS d"])
    [2, 3, 1]
    """
    places = {}
    for column, lead in enumerate(leads):
        if found := _CORONARY_SINUS.fullmatch(lead.strip().casefold()):
            rest = found[1] or found[2] or ""
            digits = re.match(r"\d*", rest)[0]  # type: ignore[index]
            # `12` is the pair 1-2 and `910` is 9-10, unless a second number follows.
            paired = len(digits) > 1 and not re.match(r"\d+\D+\d", rest)
            first = digits[: len(digits) // 2] if paired else digits
            places[column] = int(first) if first else _PLACES.get(rest[:1], 50)
    return sorted(places, key=places.__getitem__)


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
