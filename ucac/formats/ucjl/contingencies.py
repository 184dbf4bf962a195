"""The contingencies of a UnitCommitment.jl file, on our branches and units."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path

from ucac.formats.draft import Draft
from ucac.formats.ucjl import schema
from ucac.sheets.jsonfile import place
from ucac.sheets.spelling import counted, fold, shown

_KINDS = {
    "affectedlines": "branch",
    "affectedbranches": "branch",
    "affectedunits": "generator",
    "affectedgenerators": "generator",
}


def add_contingencies(
    draft: Draft, file: schema.File, buses: dict[str, str], path: Path, wanted: bool
) -> None:
    """Add them if they are `wanted`, and say so either way. `buses` has our name of each bus."""
    count = counted(len(file.contingencies), "contingency", "contingencies")
    if not wanted:
        if file.contingencies:
            draft.notes.append(
                f"The file has {count}. None is applied, so the schedule need not survive them. "
                "To apply them, give --with contingencies."
            )
        return
    if not file.contingencies:
        draft.refuse(str(path), "contingencies were asked for, but the file has none")
    known = {"branch": _branches(draft, file, buses), "generator": {g: g for g in file.generators}}
    for name, entry in file.contingencies.items():
        where = place(path, "Contingencies", name)
        if not (isinstance(entry, dict) and any(entry.values())):
            draft.refuse(where, "this should list the affected lines or generators")
            continue
        for key, items in entry.items():
            kind = _KINDS.get(fold(key), "")
            if not kind or not isinstance(items, list | None):
                draft.refuse(where, f"{shown(key)} is not a list of affected lines or generators")
                continue
            for item in map(str, items or ()):
                if item in known[kind]:
                    draft.add("contingencies", where, contingency=name, **{kind: known[kind][item]})
                else:
                    hint = "; give the AC network with --network" * (not draft.rows["branches"])
                    draft.refuse(where, f"there is no {kind} for {shown(item)}{hint}")
    draft.notes.append(
        f"The schedule must survive the file's {count} on the AC network. Units may correct their "
        "output after each, unless corrective_mw limits that; in UnitCommitment.jl they do not."
    )


def _branches(draft: Draft, file: schema.File, buses: dict[str, str]) -> dict[str, str]:
    """Our branch for each line. Parallel ones pair off by name, or else in their order."""
    between = defaultdict(list)
    for row in draft.rows["branches"]:
        if row.get("in_service", True):
            between[frozenset((row["from_bus"], row["to_bus"]))].append(row["branch"])
    lines: dict[str, schema.Link] = {**file.lines, **file.branches}
    matched = {}
    for name in sorted(lines, key=lambda name: (len(name), name)):
        if there := between[frozenset((buses[lines[name].source], buses[lines[name].target]))]:
            same = [branch for branch in there if branch.casefold() == name.casefold()]
            matched[name] = (same or there)[0]
            there.remove(matched[name])
    return matched
