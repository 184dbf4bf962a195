"""Tables and numbers as text."""

import math


def line(cells):
    return "| " + " | ".join(map(str, cells)) + " |"


def table(header, rows=()):
    return "\n".join([line(header), "|" + "---|" * len(header), *map(line, rows)])


def shown(value, template):
    return "none" if value is None or not math.isfinite(value) else template.format(value)


def seconds(value):
    return shown(value, "{:.3g} s" if value is not None and value < 100 else "{:.0f} s")


def percent(fraction):
    return shown(fraction, "{:.3%}")


def dollars(value):
    return shown(value, "{:,.2f}")
