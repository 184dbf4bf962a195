"""The keys of UnitCommitment.jl's JSON format, versions 0.2 to 0.5."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import AliasChoices, BeforeValidator, Field, ValidationInfo, model_validator

from ucac.sheets.jsonfile import Limit, Number, Record

_INF = float("inf")


def _by_period(value: Any, info: ValidationInfo) -> Any:
    """One value stands for every period."""
    if not isinstance(value, list):
        return [value]
    if len(value) != (periods := info.context and info.context.periods):
        raise ValueError(f"{len(value)} values, where the horizon has {periods} time steps")
    return value


# Each has one entry a period, or a single entry for all of them.
Series = Annotated[list[Number], BeforeValidator(_by_period)]
Flags = Annotated[list[bool], BeforeValidator(_by_period)]
Statuses = Annotated[list[bool | None], BeforeValidator(_by_period)]
Limits = Annotated[list[Limit], BeforeValidator(_by_period)]
Positive = Annotated[Number, Field(gt=0)]
Bound = Annotated[float, Field(strict=True, ge=-_INF)]  # May be infinite, but not NaN.
Lower = BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value)


def _key(name: str, default: Any = ...) -> Any:
    return Field(default, alias=name)


def _either(name: str, other: str, default: Any) -> Any:
    return Field(default, validation_alias=AliasChoices(name, other))


class Section(Record):
    """An object in which null means that the key is not given."""

    @model_validator(mode="before")
    @classmethod
    def _drop_nulls(cls, content: Any) -> Any:
        if isinstance(content, dict):
            return {key: value for key, value in content.items() if value is not None}
        return content


class Parameters(Section):
    version: str | float | None = _key("Version", None)
    hours: Positive | None = _either("Time horizon (h)", "Time (h)", None)
    minutes: Positive | None = _key("Time horizon (min)", None)
    step_minutes: Positive = _key("Time step (min)", 60.0)
    base_mva: Positive = _key("Base MVA", 100.0)
    balance_penalty: Number | Annotated[list[Number], Field(min_length=1)] = _key(
        "Power balance penalty ($/MW)", 1000.0
    )
    investment_weight: Any = _key("Investment cost weight", None)
    reserve_penalty: Any = _key("Reserve shortfall penalty ($/MW)", None)
    flexiramp_penalty: Any = _key("Flexiramp penalty ($/MW)", None)
    scenario: Any = _key("Scenario name", None)
    weight: Any = _key("Scenario weight", None)


class Bus(Section):
    load: Series = _key("Load (MW)")
    reactive_load: Series = _key("Load (MVAr)", [0.0])
    vmin: Bound = _key("Minimum voltage (p.u.)", 0.0)
    vmax: Limit = _key("Maximum voltage (p.u.)", _INF)
    kind: str = _key("Bus type", "PQ")


class Sited(Section):
    bus: str = _key("Bus")
    qmin: Bound = _key("Minimum reactive power (MVAr)", 0.0)
    qmax: Bound = _key("Maximum reactive power (MVAr)", 0.0)
    investment: Series = _key("Investment cost ($)", [0.0])


class Thermal(Sited):
    kind: Annotated[Literal["thermal"], Lower] = _key("Type", "thermal")
    curve_mw: Annotated[list[Series], Field(min_length=1)] = _key("Production cost curve (MW)")
    curve_cost: list[Series] = _key("Production cost curve ($)")
    startup_costs: list[Number] = _key("Startup costs ($)", [0.0])
    startup_delays: list[Number] = _key("Startup delays (h)", [1.0])
    shutdown_cost: Number = _key("Shutdown cost ($)", 0.0)
    min_up_h: Number = _key("Minimum uptime (h)", 1.0)
    min_down_h: Number = _key("Minimum downtime (h)", 1.0)
    ramp_up: Limit = _key("Ramp up limit (MW)", _INF)
    ramp_down: Limit = _key("Ramp down limit (MW)", _INF)
    startup_limit: Limit = _key("Startup limit (MW)", _INF)
    shutdown_limit: Limit = _key("Shutdown limit (MW)", _INF)
    initial_h: Number | None = _key("Initial status (h)", None)
    initial_mw: Number | None = _key("Initial power (MW)", None)
    must_run: Flags = _key("Must run?", [False])
    status: Statuses = _key("Commitment status", [None])
    provides_reserve: Flags = _key("Provides spinning reserves?", [True])
    provides_flexiramp: Any = _key("Provides flexible capacity?", None)
    eligibility: list[str] = _key("Reserve eligibility", [])
    offline_reserve: Any = _key("Non-spinning reserve capacity (MW)", None)


class Profiled(Sited):
    kind: str = _key("Type")
    cost: Series = _key("Cost ($/MW)")
    pmin: Series = _key("Minimum power (MW)", [0.0])
    pmax: Series = _key("Maximum power (MW)")


class FlexibleLoad(Sited):
    revenue: Series = _key("Revenue ($/MW)")
    demand: Series = _key("Demand (MW)")


class Storage(Sited):
    energy_min: Series = _key("Minimum level (MWh)", [0.0])
    energy_max: Series = _key("Maximum level (MWh)")
    simultaneous: Flags = _key("Allow simultaneous charging and discharging", [True])
    charge_cost: Series = _key("Charge cost ($/MW)", [0.0])
    discharge_cost: Series = _key("Discharge cost ($/MW)", [0.0])
    charge_efficiency: Series = _key("Charge efficiency", [1.0])
    discharge_efficiency: Series = _key("Discharge efficiency", [1.0])
    loss: Series = _key("Loss factor", [0.0])
    charge_min: Series = _key("Minimum charge rate (MW)", [0.0])
    charge_max: Series = _key("Maximum charge rate (MW)")
    discharge_min: Series = _key("Minimum discharge rate (MW)", [0.0])
    discharge_max: Series = _key("Maximum discharge rate (MW)")
    initial: Number = _key("Initial level (MWh)", 0.0)
    final_min: Number = _key("Last period minimum level (MWh)", -_INF)
    final_max: Number = _key("Last period maximum level (MWh)", _INF)
    rating: Limit = _key("Apparent power limit (MVA)", _INF)


class Link(Section):
    source: str = _key("Source bus")
    target: str = _key("Target bus")
    penalty: Series = _key("Flow limit penalty ($/MW)", [5000.0])
    investment: Series = _key("Investment cost ($)", [0.0])
    circuits: Any = _either("Maximum parallel circuits", "Max number of parallel circuits", None)


class Line(Link):
    """Up to version 0.4."""

    reactance: Any = _key("Reactance (ohms)", None)
    susceptance: Any = _key("Susceptance (S)", None)
    normal_limit: Any = _key("Normal flow limit (MW)", None)
    emergency_limit: Any = _key("Emergency flow limit (MW)", None)


class Branch(Link):
    """From version 0.5 on."""

    resistance: Number = _key("Resistance (p.u.)", 0.0)
    reactance: Number = _key("Reactance (p.u.)", 0.0)
    conductance: Number = _key("Shunt conductance (p.u.)", 0.0)
    susceptance: Number = _key("Shunt susceptance (p.u.)", 0.0)
    tap: Positive = _key("Tap ratio (p.u.)", 1.0)
    shift: Number = _key("Phase shift (rad)", 0.0)
    limit: Limits = _key("Normal flow limit (MVA)", [_INF])
    emergency_limit: Any = _key("Emergency flow limit (MVA)", None)
    angle_min: Bound = _either(
        "Minimum angle difference (rad)", "Angle difference min (rad)", -_INF
    )
    angle_max: Bound = _either("Maximum angle difference (rad)", "Angle difference max (rad)", _INF)


class Shunt(Section):
    bus: str = _key("Bus")
    conductance: Number = _key("Conductance (p.u.)", 0.0)
    susceptance: Number = _key("Susceptance (p.u.)", 0.0)
    status: Flags = _key("Status", [True])


class SystemReserves(Section):
    """The reserves of version 0.2."""

    spinning: Series = _key("Spinning (MW)", [0.0])
    flexiramp_up: Any = _key("Up-flexiramp (MW)", None)
    flexiramp_down: Any = _key("Down-flexiramp (MW)", None)


class Product(Section):
    """A reserve from version 0.3 on."""

    kind: str = _key("Type")
    amount: Series = _key("Amount (MW)")
    penalty: Series = _key("Shortfall penalty ($/MW)", [-1.0])
    parent: str | None = _key("Parent", None)


class File(Section):
    parameters: Any = _key("Parameters")
    buses: Annotated[dict[str, Bus], Field(min_length=1)] = _key("Buses")
    generators: dict[str, dict[str, Any]] = _key("Generators")
    loads: dict[str, FlexibleLoad] = _key("Price-sensitive loads", {})
    storage: dict[str, Storage] = _key("Storage units", {})
    lines: dict[str, Line] = _key("Transmission lines", {})
    reserves: dict[str, Any] = _key("Reserves", {})
    contingencies: dict[str, Any] = _key("Contingencies", {})
    branches: dict[str, Branch] = _key("Branches", {})
    shunts: dict[str, Shunt] = _key("Shunt devices", {})
    interfaces: dict[str, Any] = _key("Interfaces", {})
    virtual: dict[str, Any] = _key("Virtual transactions", {})


Units = dict[str, Thermal | Profiled]


def thermal(units: Units) -> dict[str, Thermal]:
    """The units that are committed."""
    return {key: unit for key, unit in units.items() if isinstance(unit, Thermal)}
