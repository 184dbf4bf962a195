"""One grid from its nameplates: as RAW in each set of units, and as pandapower builds it."""

import json
from itertools import product
from math import pi, sqrt

import numpy as np
import pytest
from pytest import approx

import ucac
from tests.formats.foreign_samples import write
from tests.formats.psse.samples import raw_text

BASE_KV = {1: 230, 2: 230, 3: 115, 4: 20, 5: 115}
LINES = {(1, 2): (4, 35, 400), (3, 5): (2, 12, 90)}  # Ohms, ohms and nF.
# Buses; the kV of each winding at its tap; its angle; and MVA, vkr % and vk % of each pair.
TRANSFORMERS = (
    ((2, 3), (241.9, 120), (0, 0), [(200, 0.4, 12)]),
    ((1, 5), (230, 115), (4, 0), [(80, 0.3, 9)]),
    ((2, 5, 4), (225, 117, 21), (0, -2, 30), [(100, 0.3, 11), (50, 0.25, 4), (50, 0.4, 10.5)]),
)
NOMINAL = 0.97  # NOMV, as a share of the bus's base.
IRON_MW, EXCITING_MVA = 0.15, 1.2  # Of the first transformer, at NOMV.
UNITS = "generator,cost_linear,cost_quadratic,must_run\n1-1,20,0.05,1\n3-1,24,0.1,1\n"


def impedance_fields(cz, mva, vkr, vk):
    r, x = vkr / 100, sqrt(vk**2 - vkr**2) / 100
    return *{1: (r * 100 / mva, x * 100 / mva), 2: (r, x), 3: (r * mva * 1e6, vk / 100)}[cz], mva


def transformer_records(cw, cz, cm):
    absorbed = sqrt(EXCITING_MVA**2 - IRON_MW**2)
    in_pu = IRON_MW / 100 / NOMINAL**2, -absorbed / 100 / NOMINAL**2
    magnetising = [in_pu if cm == 1 else (IRON_MW * 1e6, EXCITING_MVA / 200), (0, 0), (0, 0)]
    for (buses, kvs, angles, pairs), mag in zip(TRANSFORMERS, magnetising, strict=True):
        yield *[*buses, 0][:3], "'1'", cw, cz, cm, *mag
        yield [field for pair in pairs for field in impedance_fields(cz, *pair)]
        for bus, kv, angle in zip(buses, kvs, angles, strict=True):
            nominal = NOMINAL * BASE_KV[bus]
            yield kv / {1: BASE_KV[bus], 2: 1, 3: nominal}[cw], nominal, angle


def read(folder, cw=1, cz=1, cm=1):
    lines = []
    for (start, end), (r, x, nf) in LINES.items():
        ohms = BASE_KV[start] ** 2 / 100
        lines.append(f"{start},{end},'1',{r / ohms},{x / ohms},{120 * pi * nf * 1e-9 * ohms}")
    text = raw_text(
        bus=[f"{bus},'',{kv},{3 if bus == 1 else 1}" for bus, kv in BASE_KV.items()],
        load=["5,'1',1,1,1,90,30", "2,'1',1,1,1,40,5", "4,'1',1,1,1,0,0,0,0,20,-8"],
        fixed_shunt=["5,'1',1,0.5,-6"],
        generator=[f"{bus},'1',0,0,90,-90,1,0,100,0,1,0,0,1,1,100,200,0" for bus in (1, 3)],
        branch=lines,
        transformer=[",".join(map(str, fields)) for fields in transformer_records(cw, cz, cm)],
        switched_shunt=["3,1,0,1,1.05,0.95,0,100,'',24,3,12"],
    )
    return ucac.read_case(write(folder, "grid.raw", text), units=write(folder, "units.csv", UNITS))


def pandapower_grid(pp):
    net = pp.create_empty_network(f_hz=60)
    pp.create_buses(net, len(BASE_KV), list(BASE_KV.values()), index=list(BASE_KV))
    for ends, values in LINES.items():
        pp.create_line_from_parameters(net, *ends, 1, *values, max_i_ka=1)
    for buses, kvs, angles, ((mva, vkr, vk),) in TRANSFORMERS[:2]:
        pp.create_transformer_from_parameters(net, *buses, mva, *kvs, vkr, vk, 0, 0, angles[0])
    buses, kvs, angles, pairs = TRANSFORMERS[2]
    _, vkr, vk = zip(*pairs, strict=True)
    pp.create_transformer3w_from_parameters(
        net, *buses, *kvs, 100, 100, 50, *vk, *vkr, 0, 0, -angles[1], -angles[2]
    )
    pp.create_loads(net, [5, 2], [90, 40], [30, 5])
    pp.create_load(net, 4, 20, 8, const_z_p_percent=100, const_z_q_percent=100)
    pp.create_shunt(net, 5, q_mvar=6, p_mw=0.5)
    pp.create_shunt(net, 3, q_mvar=-12, step=2, max_step=3)
    absorbed = sqrt(EXCITING_MVA**2 - IRON_MW**2)
    pp.create_shunt(net, 2, q_mvar=absorbed, p_mw=IRON_MW, vn_kv=NOMINAL * 230)
    return net


def test_pandapower_finds_our_voltages_and_flows_at_our_dispatch(tmp_path):
    pp = pytest.importorskip("pandapower")
    result = ucac.solve(read(tmp_path, cw=2, cz=3, cm=2), workers=1)
    assert result.status == "optimal" and result.case.branches.x_pu.min() < 0
    ucac.write_result(result, tmp_path / "result.json")
    ours = json.loads((tmp_path / "result.json").read_text())
    buses, units, branches = (
        {name: {key: cells[0] for key, cells in row.items()} for name, row in ours[part].items()}
        for part in ("buses", "generators", "branches")
    )
    net = pandapower_grid(pp)
    pp.create_ext_grid(net, 1, buses["1"]["vm_pu"], buses["1"]["va_deg"])
    pp.create_sgen(net, 3, units["G2"]["p_mw"], units["G2"]["q_mvar"])
    pp.runpp(net, numba=False, calculate_voltage_angles=True, init="dc", tolerance_mva=1e-9)
    for key, theirs in (("vm_pu", net.res_bus.vm_pu), ("va_deg", net.res_bus.va_degree)):
        assert [buses[str(bus)][key] for bus in BASE_KV] == approx(theirs.tolist(), abs=1e-5)
    slack = net.res_ext_grid.iloc[0]
    assert (units["G1"]["p_mw"], units["G1"]["q_mvar"]) == approx(slack.tolist(), abs=1e-3)
    theirs = [
        *net.res_line[["p_from_mw", "q_from_mvar"]].to_numpy(),
        *net.res_trafo[["p_hv_mw", "q_hv_mvar"]].to_numpy(),
        *(net.res_trafo3w.loc[0, [f"p_{k}_mw", f"q_{k}_mvar"]] for k in ("hv", "mv", "lv")),
    ]
    flows = [(row["p_from_mw"], row["q_from_mvar"]) for row in branches.values()]
    assert np.array(flows) == approx(np.array(theirs), abs=1e-3)


def test_every_set_of_units_gives_that_grid(tmp_path):
    def numbers(case):
        lines, buses = case.branches, case.buses
        parts = lines.r_pu, lines.x_pu, lines.tap, lines.shift_deg, buses.gs_mw, buses.bs_mvar
        return np.concatenate(parts)

    checked = numbers(read(tmp_path, cw=2, cz=3, cm=2))
    for codes in product((1, 2, 3), (1, 2, 3), (1, 2)):
        assert numbers(read(tmp_path, *codes)) == approx(checked), codes
