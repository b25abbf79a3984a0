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
    r"|\s*\((?:einthoven|goldberger)\)$|[\s_-]*(?:ecg|lead)$|,\s*augmented voltage.*"
)
_ECG = re.compile(r"e[ck]g|экг|心电|心電|cardi|^(?:lead|ableitung|abl\.|d[eé]riva|svod|nehb|frank)")
# As a word of a name, as in `V1-V2`, `mod.V1` or `II filtered`. CM5 and its kin are Holter leads.
_LEAD_WORD = re.compile(
    r"(?<![a-z\d])(?:(?:d|ml)?i{2,3}|av[rlf]|(?:mcl|ml|mv|cm|cc|v)\dr?|mcl|v[xyz]"
    r"|(?:la|ll)\W?(?:ra|la))(?![a-z\d])"
    r"|^(?:i|mli|v)(?:$|[\s_]*(?:\(\d+\)|raw|filt\w*)$)|^(?:e-?s|a-?s|a-?i|d[1-4])$"
)
_SCALP = r"(?:fp|af|fc|cp|po|[fcpot])[\dz]\d?"
_BRAIN_OR_MUSCLE = re.compile(
    r"(?<![a-z])(?:eeg|eog|emg|chin(?![a-z]))|(?<![a-z])(?:loc|roc)(?![a-z])"
    rf"|^(?:{_SCALP}|e[12])\s*[-:]\s*(?:{_SCALP}|[am][12]|ref)$|^(?:fp[12z]|[fcpo]z|[fpot]\d)$"
)
_OTHER_SIGNAL = re.compile(
    r"(?<![a-z])(?:eda|gsr|resp|breath|flow|airflow|nasal|thor|abd|snore|pleth|ppg|press"
    r"|bvp|abp|s[ap]o2|co2|temp|acc|gyro|magnet|position|activity|marker|event|trigger"
    r"|battery|pulse|comment)"
    r"|(?<![a-z])(?:art|pap|cvp|icp|bp|nibp)(?![a-z])"
)
# What is worked out from an ECG, or said about one, and often carries its name.
_ABOUT_ECG = re.compile(
    r"(?<![a-z])(?:hrv?|rri?|bpm|ibi|edr|(?:heart)?rate|r?peaks?|onsets|offsets|phase|quality|sqi"
    r"|status|flags?|valid|labels?|annotations?|(?:leads?)?off|contact|impedance|resp\w*|st"
    r"|index|counter|cardiac.output)(?![a-z])|-cal$"
)
_CORONARY_SINUS = re.compile(
    r"(?:cs|coronary[\s_]*sinus)(?![a-z]{2})[\s_.:-]*(.*)|cs(dist|mid|prox).*"
)
_CATHETER = re.compile(r"(?:his|hbe|hra|rva|abl(?!\.)|lasso|halo|egm)(?![a-z]{2})")
_PERHAPS_CATHETER = re.compile(r"(?:hb|rv|map|pv|stim)(?![a-z]{2})")
# Two electrodes on one spline of a mapping catheter, such as `B2-B3`. On a scalp they are EEG.
_SPLINE = re.compile(r"([a-h])\d+\s*[-,]\s*\1?\d+")
_PLACES = {"d": 0, "m": 50, "p": 100}


def standard_name(lead: str) -> str:
    """`II` for `ii`, `MLII` or `Lead II`. A name that is none of the twelve comes back as it is."""
    return _BY_FOLDED_NAME.get(_DECORATION.sub("", lead.strip().casefold()), lead)


def is_ecg_name(lead: str) -> bool:
    """Whether the name says that this is the heart's electrical signal, from the skin or within."""
    name = lead.strip().casefold()
    is_lead = standard_name(lead) in STANDARD_LEADS or _ECG.search(name) or _LEAD_WORD.search(name)
    return bool(is_lead or is_catheter(lead)) and not is_other_signal(lead)


def is_other_signal(lead: str) -> bool:
    """Whether the name says that this is something else, such as EEG or breathing."""
    name = lead.strip().casefold()
    is_other = _OTHER_SIGNAL.search(name) or is_brain_or_muscle(lead)
    return bool(_ABOUT_ECG.search(name) or (is_other and not re.search("e[ck]g", name)))


def is_brain_or_muscle(lead: str) -> bool:
    return bool(_BRAIN_OR_MUSCLE.search(lead.strip().casefold()))


def is_catheter(lead: str) -> bool:
    """Whether the name is one that only an electrophysiology study has."""
    name = lead.strip().casefold()
    return bool(_CORONARY_SINUS.fullmatch(name) or _CATHETER.match(name))


def is_intracardiac(lead: str) -> bool:
    """Whether a lead, which is known to be the heart's, is from within it."""
    name = lead.strip().casefold()
    return is_catheter(lead) or bool(_PERHAPS_CATHETER.match(name) or _SPLINE.fullmatch(name))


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
    for lead in rejoined(wanted, available):
        if lead in available:
            columns.append(list(available).index(lead))
        elif standard_name(lead).casefold() in folded:
            columns.append(folded.index(standard_name(lead).casefold()))
        else:
            raise InputError(f"no lead {lead!r}; choose from {', '.join(available)}")
    return list(dict.fromkeys(columns))


def rejoined(wanted: Sequence[str], available: Sequence[str]) -> list[str]:
    """A list that was cut at its commas, with the names that hold a comma made whole again.

    >>> rejoined(["II", "CS 1", "2"], ["II", "CS 1,2"])
    ['II', 'CS 1,2']
    """
    pieces = [wanted] if isinstance(wanted, str) else list(wanted)
    for name in sorted((name for name in available if "," in name), key=len, reverse=True):
        own = [part.strip().casefold() for part in name.split(",")]
        for at in range(len(pieces)):
            found = pieces[at : at + len(own)]
            is_match = [piece.strip().casefold() for piece in found] == own
            if is_match and not set(found) <= set(available):
                pieces[at : at + len(own)] = [name]
    return pieces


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
