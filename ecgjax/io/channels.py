"""Which of a file's channels are ECG, and how the leads that are asked for are made of them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ecgjax.errors import InputError
from ecgjax.io import units as known_units
from ecgjax.io.stored import StoredSignal
from ecgjax.leads import (
    LIMB_LEADS,
    STANDARD_LEADS,
    distinct_names,
    find_leads,
    is_ecg_name,
    is_other_signal,
    standard_name,
)

Montage = Mapping[str, Sequence[str]]
"""Each new lead's channel, or its plus and its minus channel."""


class Choice(NamedTuple):
    leads: tuple[str, ...]
    terms: list[dict[int, float]]
    """For each lead, the weight of each stored column. The sum is in mV."""
    notes: list[str]


def choose(
    stored: StoredSignal, units: str | None, leads: Sequence[str] | None, montage: Montage | None
) -> Choice:
    if units is not None and not known_units.millivolts(units):
        raise InputError(f"unknown units {units!r}; give V, mV, uV or nV")
    names, notes = distinct_names(stored.leads), []
    if montage is not None:
        made = {name: _bipole(name, poles, names) for name, poles in montage.items()}
        made = made if leads is None else _named(leads, made, {})
    elif leads is not None:
        own = {name: {column: 1.0} for column, name in enumerate(names)}
        made = _named(leads, own, _derived(own))
    else:
        made = {names[column]: {column: 1.0} for column in _ecg_columns(stored, names, units)}
        if others := [name for name in names if name not in made]:
            notes.append(f"left out {', '.join(others)}: not ECG; --leads overrules this")
        if set(STANDARD_LEADS[6:]) <= set(map(standard_name, made)):
            made = _with_limb_leads(made)
    if not made:
        raise InputError(f"no lead is chosen; give --leads some of {', '.join(names)}")
    terms = [
        {column: weight * _scale(stored, names, column, units) for column, weight in own.items()}
        for own in made.values()
    ]
    return Choice(tuple(made), terms, notes)


def _ecg_columns(stored: StoredSignal, names: Sequence[str], units: str | None) -> list[int]:
    columns = [column for column, name in enumerate(names) if not is_other_signal(name)]
    voltages = [c for c in columns if known_units.millivolts(stored.units[c] or "")]
    unstated = [c for c in columns if known_units.is_unstated(stored.units[c])]
    # Beside a channel that is plainly ECG, one with neither such a name nor a voltage is not.
    if voltages or any(is_ecg_name(names[column]) for column in unstated):
        unstated = [column for column in unstated if is_ecg_name(names[column])]
    chosen = sorted(voltages + unstated) or (columns if units else [])
    if not chosen:
        found = ", ".join(
            f"{name} [{unit}]" if unit else name
            for name, unit in zip(names, stored.units, strict=True)
        )
        raise InputError(f"no ECG channel among {found}; if there is one, name it with --leads")
    return chosen


def _scale(stored: StoredSignal, names: Sequence[str], column: int, units: str | None) -> float:
    unit = units or stored.units[column]
    scale = 1.0 if known_units.is_unstated(unit) else known_units.millivolts(unit or "")
    if scale is None:
        raise InputError(f"{names[column]} is in {unit}, not a voltage; set --units if it is one")
    return scale


Leads = dict[str, dict[int, float]]


def _named(wanted: Sequence[str], own: Leads, derived: Leads) -> Leads:
    every = list((own | derived).items())
    return dict(every[place] for place in find_leads(wanted, [name for name, _ in every]))


def _bipole(name: str, poles: Sequence[str], names: Sequence[str]) -> dict[int, float]:
    columns = find_leads(poles, names)
    if not 1 <= len(columns) <= 2 or (not isinstance(poles, str) and len(columns) != len(poles)):
        raise InputError(f"{name} has {len(poles)} poles; give one channel, or two that differ")
    return dict(zip(columns, (1.0, -1.0), strict=False))


def _derived(own: Leads) -> Leads:
    """The limb leads that are missing. Any two of the six give the rest."""
    limbs = {standard_name(name): terms for name, terms in own.items()}
    basis = [lead for lead in LIMB_LEADS if lead in limbs][:2]
    if len(basis) < 2:
        return {}
    inverse = np.linalg.inv([LIMB_LEADS[lead] for lead in basis])
    columns = [next(iter(limbs[lead])) for lead in basis]
    return {
        lead: dict(zip(columns, (vector @ inverse).tolist(), strict=True))
        for lead, vector in LIMB_LEADS.items()
        if lead not in limbs
    }


def _with_limb_leads(own: Leads) -> Leads:
    """A twelve-lead ECG that was stored as eight, in the standard order."""
    if not (derived := _derived(own)):
        return own
    ranks = {lead: rank for rank, lead in enumerate(STANDARD_LEADS)}
    every = (own | derived).items()
    return dict(sorted(every, key=lambda item: ranks.get(standard_name(item[0]), len(ranks))))
