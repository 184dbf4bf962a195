"""RAW files made up for these tests, section by section."""

import ucac
from tests.formats.foreign_samples import write

ORDER_33 = (
    "bus load fixed_shunt generator branch transformer area dc vsc correction multi_dc"
    " multi_section zone transfer owner facts switched_shunt gne induction"
)
ORDER_34 = f"system {ORDER_33.replace('branch', 'branch switch')} substation"
SMALL = {
    "bus": ["1,'MILL',230,3,1,1,1,1,0,1.06,0.94", "2,'TOWN',115,1,1,1,1,1,0,1.05,0.95",
            "7,'FARM',20,2"],
    "load": ["2,'1',1,1,1,60,15"],
    "generator": ["1,'1',0,0,70,-50,1,0,100,0,1,0,0,1,1,100,150,10",
                  "7,'B',0,0,30,-20,1,0,100,0,1,0,0,1,1,100,40,5"],
    "branch": ["1,2,'1',0.01,0.1,0.02,120,130,140", "2,7,'1',0.02,0.2"],
}  # fmt: skip


def raw_text(version=33, end="0 / END OF DATA", **sections):
    """With the small grid's records, buses start on line 4."""
    lines = [f"0, 100.0, {version}, 0, 0, 60.0 / made up", "0 is how this title starts", ""]
    for name in (ORDER_33 if version < 34 else ORDER_34).split():
        lines += [*(SMALL | sections).get(name, []), end]
    return "\n".join([*lines, "Q", ""])


def read_raw(folder, **sections):
    return ucac.read_case(write(folder, "grid.raw", raw_text(**sections)))


def three_windings(status=1, impedances="0,0.1,100,0,0.3,100,0,0.16,100"):
    return [f"1,2,7,'T',1,1,1,0,0,2,'',{status}", impedances, "1,0,0,90", "1,0,0,80", "1,0,0,0"]
