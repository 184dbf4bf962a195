"""UnitCommitment.jl's reserves as one spinning total."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ucac.formats.draft import Draft
from ucac.formats.ucjl import schema
from ucac.sheets.jsonfile import Reading, place, validate
from ucac.sheets.spelling import listed


def add_reserve(
    draft: Draft, file: schema.File, units: schema.Units, reading: Reading, path: Path
) -> set[str]:
    """Set the spinning reserve, and return the units that may hold it."""
    thermal = schema.thermal(units)
    if not any(isinstance(entry, dict) for entry in file.reserves.values()):
        system = validate(schema.SystemReserves, file.reserves, path, "Reserves", reading=reading)
        amounts, others = [system.spinning], [k for k in file.reserves if k != "Spinning (MW)"]
        providers = {key for key, unit in thermal.items() if any(unit.provides_reserve)}
        for key in sorted(key for key in providers if not all(thermal[key].provides_reserve)):
            cause = "it provides reserve in some periods only, which is not modelled"
            draft.refuse(place(path, "Generators", key), cause)
    else:
        products = {
            key: validate(schema.Product, entry, path, "Reserves", key, reading=reading)
            for key, entry in file.reserves.items()
        }
        spinning = {key for key, product in products.items() if product.kind.lower() == "spinning"}
        amounts = [product.amount for key, product in products.items() if key in spinning]
        others = [key for key in products if key not in spinning]
        providers = _eligible(draft, thermal, spinning, set(products), path)
        for key in (key for key, product in products.items() if product.parent in spinning):
            cause = "a reserve that also counts towards a spinning parent is not modelled"
            draft.refuse(place(path, "Reserves", key), cause)
        if soft := [key for key in sorted(spinning) if max(products[key].penalty) >= 0]:
            draft.notes.append(
                f"Reserve must be met, where the file allows a penalty instead: {listed(soft)}."
            )
    total = sum(map(np.array, amounts), np.zeros(reading.periods))
    draft.set_reserve(place(path, "Reserves"), total)
    if others:
        draft.notes.append(f"Not modelled: the reserves that are not spinning ({listed(others)}).")
    return providers


def _eligible(
    draft: Draft, units: dict[str, schema.Thermal], spinning: set[str], known: set[str], path: Path
) -> set[str]:
    for key, unit in units.items():
        if unknown := [product for product in unit.eligibility if product not in known]:
            draft.refuse(place(path, "Generators", key), f"{unknown[0]!r} is not under 'Reserves'")
    providers = {key for key, unit in units.items() if spinning.intersection(unit.eligibility)}
    if any(not spinning.issubset(units[key].eligibility) for key in providers):
        draft.notes.append(
            f"The spinning reserves {listed(sorted(spinning))} are added into one total, which any"
            " unit that is eligible for one of them may hold."
        )
    return providers
