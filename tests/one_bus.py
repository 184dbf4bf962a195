"""Cases of one bus, whose optimum can be worked out by hand."""

from ucac.case.build import build_case

CHEAP = dict(generator="cheap", pmin_mw=0, pmax_mw=100, cost_linear=10, provides_reserve=False)
DEAR = dict(generator="dear", pmin_mw=10, pmax_mw=100, cost_linear=50)


def one_bus(loads, *, cheap=(), dear=(), **tables):
    """A cheap and a dear unit, both on at first; `cheap` and `dear` change their data."""
    common = dict(bus="b", qmin_mvar=-10, qmax_mvar=10, cost_fixed=0, initial_h=5)
    return build_case(
        buses=[dict(bus="b", vmin_pu=0.95, vmax_pu=1.05)],
        generators=[common | CHEAP | dict(cheap), common | DEAR | dict(dear)],
        demand=[dict(period=t, bus="b", p_mw=mw, q_mvar=0) for t, mw in enumerate(loads, 1)],
        **tables,
    )
