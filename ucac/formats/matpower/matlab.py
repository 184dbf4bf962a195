"""The values that a MATLAB case function assigns. Nothing in the file is ever run."""

from __future__ import annotations

import re

from ucac.errors import InputError
from ucac.formats.matpower.arithmetic import NotArithmetic
from ucac.formats.matpower.constants import INDEX_FUNCTIONS
from ucac.formats.matpower.field import Field
from ucac.formats.matpower.statements import Statement, statements
from ucac.formats.matpower.workspace import Workspace

_FUNCTION = re.compile(r"function\s++\[?\s*+(\w++)\s*+\]?\s*+=")
_ASSIGNMENT = re.compile(r"\s*+([A-Za-z][\w.]*+)\s*+=(.*)")
_PART = re.compile(r"([A-Za-z][\w.]*+)\s*+\(.*=", re.DOTALL)
_INDICES = re.compile(r"\[([\w\s,~]*+)\]\s*+=\s*+(idx_\w++)(?:\(\))?")
_LAST = ("end", "endfunction", "return")
_LISTED = 20
_ADVICE = (
    "ucac evaluates plain values, and arithmetic on numbers and columns. It runs no MATLAB;"
    " MATPOWER's loadcase and savecase turn any case into plain values"
)


def parse_fields(text: str, place: str) -> dict[str, Field]:
    """The fields of the structure that the file returns. No statement is ever skipped."""
    workspace, structure, ended, problems = Workspace(), "mpc", False, []
    for index, statement in enumerate(statements(text, place)):
        workspace.line = statement.tokens[0].line
        code = "".join(token.text for token in statement.tokens).strip()
        if index == 0 and re.match(r"function\b", code):
            structure = _returned_name(code, f"{place}, line {workspace.line}")
        elif code in _LAST:
            ended = True
        else:
            try:
                if ended:
                    raise NotArithmetic("it follows an end or a return")
                _evaluate(workspace, statement, code, structure)
            except NotArithmetic as cause:
                start = " ".join(code[:200].split())[:70]
                problems.append(f"{place}, line {workspace.line}: {start!r} is refused: {cause}")
                if len(problems) == _LISTED:
                    break
    if problems:
        raise InputError("\n".join([*problems, _ADVICE]))
    return workspace.fields(structure)


def _evaluate(workspace: Workspace, statement: Statement, code: str, structure: str) -> None:
    first, *rest = statement.tokens
    if code in ("define_constants", "define_constants()"):
        for function, constants in INDEX_FUNCTIONS.items():
            _set_indices(workspace, list(constants), function)
    elif match := _INDICES.fullmatch(code):
        _set_indices(workspace, match[1].replace(",", " ").split(), match[2])
    elif match := _ASSIGNMENT.fullmatch(first.text):
        if match[1] == structure:
            raise NotArithmetic("it replaces the whole case")
        workspace.assign(match[1], [first._replace(text=match[2]), *rest], statement.columns)
    elif (match := _PART.match(code)) and workspace.holds(match[1]):
        workspace.assign_part(code)
    else:
        raise NotArithmetic("it is no plain assignment, and could alter the data")


def _set_indices(workspace: Workspace, names: list[str], function: str) -> None:
    """The names take the function's results by position. Of other functions, they are unusable."""
    numbers = list(INDEX_FUNCTIONS.get(function, {}).values())
    for k, name in enumerate(names):
        workspace.set(name, Field([[float(numbers[k])]] if k < len(numbers) else []))


def _returned_name(code: str, place: str) -> str:
    if match := _FUNCTION.match(code):
        return match[1]
    raise InputError(
        f"{place}: the function does not return one structure. MATPOWER's version 1 format is not"
        " read; convert the file with loadcase and savecase"
    )
