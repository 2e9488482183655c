"""A case's elements as the tables of a pandapower JSON file."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gridcase.case.elements.transformer import Transformer3w
from gridcase.case.elements.windings import Windings, share_of
from gridcase.convert.draft import Remarks
from gridcase.network import BASE_POWER, machines
from gridcase.network.balanced import Network
from gridcase.network.columns import Columns
from gridcase.network.lines import line_constants, zero_sequence_constants
from gridcase.physics.power import base_impedance, line_current
from gridcase.units.quantity import Quantity

_VERSION = "3.0.0"
_MEGA = BASE_POWER / 1e6
_UNRATED = 99999.0
_OPTIONS = {"enforce_q_lims": True, "trafo3w_losses": "star"}
_Row = dict[str, Any]


def _frame(rows: list[_Row]) -> dict[str, Any]:
    columns = [*dict.fromkeys(key for row in rows for key in row)]
    data = [[None if (cell := row.get(key)) != cell else cell for key in columns] for row in rows]
    kinds = {str: "object", bool: "bool", int: "int64", float: "float64"}
    types = {
        key: next((kinds[type(row[key])] for row in rows if row.get(key) is not None), "float64")
        for key in columns
    }
    parts = json.dumps(
        {"columns": columns, "index": [*range(len(rows))], "data": data}, allow_nan=False
    )
    return {
        "_module": "pandas.core.frame",
        "_class": "DataFrame",
        "_object": parts,
        "orient": "split",
        "dtype": types,
    }


def _in(unit: float, value: float | None) -> float:
    return math.nan if value is None or math.isinf(value) else float(value / unit)


def write(network: Network, path: Path, remarks: Remarks) -> str:
    case, buses, tables = network.case, network.buses, defaultdict[str, list[_Row]](list)
    for n, (name, bus) in enumerate(case.bus.items()):
        limits = {"min_vm_pu": buses.u_min.item(n), "max_vm_pu": buses.u_max.item(n)}
        tables["bus"].append(
            {"name": name, "vn_kv": bus.un / 1e3, "in_service": bus.in_service, **limits}
        )
    for table, row in (
        *_links(network),
        *_transformers(network, remarks),
        *_devices(network, remarks),
    ):
        tables[table].append(row)
    if case.earthing_transformer:
        remarks.lose("pandapower has no earthing transformer", *case.earthing_transformer)
    net = {table: _frame(rows) for table, rows in tables.items()}
    settings = {"name": case.title, "f_hz": case.frequency, "sn_mva": 1.0, "version": _VERSION}
    settings |= {"format_version": _VERSION, "user_pf_options": _OPTIONS}
    whole = {
        "_module": "pandapower.auxiliary",
        "_class": "pandapowerNet",
        "_object": net | settings,
    }
    return json.dumps(whole, indent=1) + "\n"


def _links(network: Network) -> Iterator[tuple[str, _Row]]:
    case, branches, buses = network.case, network.branches, network.buses
    constants, (z0, y0) = case.derived(line_constants), case.derived(zero_sequence_constants)
    for table in ("line", "series_reactor", "series_capacitor", "switch"):
        for n, (name, each) in enumerate(getattr(case, table).items()):
            arm = network.spans[table].arms.item(n)
            start, end, is_on = (
                part.item(arm) for part in (branches.start, branches.end, branches.closed)
            )
            if abs(branches.z[arm]) == 0:
                yield (
                    "switch",
                    {
                        "name": name,
                        "bus": start,
                        "element": end,
                        "et": "b",
                        "closed": is_on,
                        "z_ohm": 0.0,
                    },
                )
                continue
            km, count, is_line = 1.0, 1, table == "line"
            z, y = branches.z.item(arm) * buses.base_impedance.item(end), 0j
            zero, cold = (z, 0j), 20.0
            if is_line:
                km, count, cold = (
                    (each.length or 1e3) / 1e3,
                    each.parallel,
                    _in(1, each.end_temperature),
                )
                z, y, zero = (
                    constants.z_pi.item(n),
                    constants.y_pi.item(n),
                    (z0.item(n), y0.item(n)),
                )
            row = {
                "name": name,
                "from_bus": start,
                "to_bus": end,
                "length_km": km,
                "in_service": is_on,
            }
            for suffix, (series, shunt) in (("", (z, y)), ("0", zero)):
                row |= {
                    f"r{suffix}_ohm_per_km": series.real / km,
                    f"x{suffix}_ohm_per_km": series.imag / km,
                }
                row[f"c{suffix}_nf_per_km"] = (
                    1e9 * float(np.nan_to_num(shunt.imag)) / math.tau / case.frequency / km
                )
            rated = branches.rated_end[arm] * buses.base_current[end] / count / 1e3
            row |= {
                "g_us_per_km": 1e6 * y.real / km,
                "max_i_ka": float(np.nan_to_num(rated, nan=_UNRATED)),
            }
            yield "line", row | {"df": 1.0, "parallel": count, "endtemp_degree": cold}


def _windings(network: Network, name: str, unit: Windings, sn: float) -> _Row:
    row: _Row = {"name": name, "in_service": unit.in_service, "tap_dependency_table": False}
    for side in unit.SIDES:
        row[f"{side}_bus"] = network.buses.index[getattr(unit, side)]
        row[f"vn_{side}_kv"] = getattr(unit, f"un_{side}") / 1e3
    p_fe, group = share_of(unit.p_fe, sn), unit.vector_group
    row |= {"pfe_kw": p_fe * sn / 1e3, "i0_percent": 100 * max(unit.i0 or 0.0, p_fe)}
    row |= {"tap_side": unit.tap_side, "tap_neutral": 0.0, "tap_pos": float(unit.tap)}
    row |= {
        "tap_min": _in(1, unit.tap_min),
        "tap_max": _in(1, unit.tap_max),
        "tap_step_degree": 0.0,
    }
    row |= {"tap_step_percent": 100 * (unit.tap_step or 0.0), "tap_changer_type": "Ratio"}
    letters = group and group.windings[0] + "".join(group.windings[1:]).lower()
    return row | {"vector_group": letters, "oltc": unit.on_load or bool(unit.u_set)}


def _transformers(network: Network, remarks: Remarks) -> Iterator[tuple[str, _Row]]:
    for name, unit in network.case.transformer.items():
        sn = unit.sn or 100e6
        uk, ur = unit.uk or 0.0, share_of(unit.p_cu, sn)
        if unit.x is not None:
            z = complex(unit.r or 0, unit.x) / base_impedance(unit.un_lv, sn)
            uk, ur = math.copysign(abs(z), z.imag), z.real
        if not uk:
            remarks.lose("pandapower has no ideal transformer; these get uk = 0.001 %", name)
        row, uk = _windings(network, name, unit, sn), uk or 1e-5
        clock = unit.vector_group.clocks[1] if unit.vector_group else 0
        row |= {"sn_mva": sn / 1e6, "vk_percent": 100 * uk, "vkr_percent": 100 * ur}
        row |= {"shift_degree": 30.0 * clock + unit.shift, "parallel": 1, "df": 1.0}
        share = unit.z0_over_z or 1
        zero = complex(ur * (unit.r0_over_r or share), math.sqrt(max(0, uk**2 - ur**2)) * share)
        row |= {"vk0_percent": 100 * abs(zero), "vkr0_percent": 100 * zero.real}
        row |= {"mag0_percent": 1e9, "mag0_rx": 0.0, "si0_hv_partial": 0.5}
        if unit.earthing_hv or unit.earthing_lv:
            remarks.note("star points become solidly earthed, so earth faults will differ", name)
        yield "trafo", row
    for name, triple in network.case.transformer3w.items():
        if triple.lv:
            yield "trafo3w", _three_windings(network, name, triple)
        else:
            remarks.lose(
                "a three-winding unit needs a bus for its lv winding, and is left out", name
            )


def _three_windings(network: Network, name: str, unit: Transformer3w) -> _Row:
    row = _windings(network, name, unit, unit.sn_hv) | {
        "tap_at_star_point": False,
    }
    clocks = unit.vector_group.clocks if unit.vector_group else (0, 0, 0)
    for side, pair in zip(unit.SIDES, ("hv_mv", "mv_lv", "hv_lv"), strict=True):
        rating = unit.pair_rating(pair)
        percent = 100 * min(getattr(unit, f"sn_{end}") for end in pair.split("_")) / rating
        row[f"sn_{side}_mva"] = getattr(unit, f"sn_{side}") / 1e6
        row[f"vk_{side}_percent"] = percent * getattr(unit, f"uk_{pair}")
        row[f"vkr_{side}_percent"] = percent * share_of(getattr(unit, f"p_cu_{pair}"), rating)
    return row | {"shift_mv_degree": 30.0 * clocks[1], "shift_lv_degree": 30.0 * clocks[2]}


def _level(sk: Quantity | None, un: float) -> float:
    size = 1 if sk is None or sk.dimension == "VA" else line_current(1, un, "3ph")
    return _in(1e6 * size, sk and sk.value.real)


def _devices(network: Network, remarks: Remarks) -> Iterator[tuple[str, _Row]]:
    case, un = network.case, network.buses.un
    resistance = machines.generator_impedance(Columns(case.generator)).real
    models: dict[int, set[int]] = defaultdict(set)
    for table, group in network.devices.items():
        for n, (name, each) in enumerate(getattr(case, table).items()):
            row: _Row = {"name": name, "bus": group.bus.item(n), "in_service": each.in_service}
            if table == "source":
                u = network.sources.u[n]
                row |= {
                    "vm_pu": float(abs(u)),
                    "va_degree": float(np.angle(u, deg=True).round(12)),
                    "slack_weight": 1.0,
                }
                for end, sk in (("max", each.sk), ("min", each.sk_min)):
                    zero = each.r_over_x if each.r0_over_x0 is None else each.r0_over_x0
                    row |= {
                        f"s_sc_{end}_mva": _level(sk, un.item(row["bus"])),
                        f"rx_{end}": each.r_over_x,
                    }
                    row |= {f"x0x_{end}": each.x0_over_x, f"r0x0_{end}": zero}
                yield "ext_grid", row
                continue
            power = group.power.item(n) * _MEGA  # type: ignore[attr-defined]
            row |= {"p_mw": power.real, "q_mvar": power.imag, "scaling": 1.0}
            if table == "generator":
                yield _generator(network, n, row, resistance.item(n), remarks)
            elif table == "shunt":
                yield (
                    "shunt",
                    row
                    | {
                        "vn_kv": un.item(row["bus"]) / 1e3,
                        "step": 1.0,
                        "max_step": 1,
                        "step_dependency_table": False,
                    },
                )
            elif table == "motor":
                yield "motor", row | _motor(each)
            else:
                shares = {"z": each.keeps == "impedance", "i": each.keeps == "current"}
                yield (
                    "load",
                    row
                    | {
                        f"const_{k}_{part}_percent": 100.0 * on
                        for k, on in shares.items()
                        for part in "pq"
                    },
                )
            if each.in_service and table != "shunt" and not getattr(each, "u", None):
                models[network.nodal.node.item(row["bus"])].add(
                    getattr(group, "exponent", 0 * group.bus)[n]
                )
    if mixed := [node for node, own in models.items() if len(own) > 1 and node >= 0]:
        names = (network.buses.names[bus] for bus in network.nodal.leaders[mixed])
        remarks.lose("pandapower applies one load model to all that stands on these buses", *names)


def _motor(each: Any) -> _Row:
    point = {"cos_phi": _in(1, each.cos_phi), "efficiency_percent": _in(0.01, each.efficiency)}
    rated = {"cos_phi_n": point["cos_phi"], "efficiency_n_percent": point["efficiency_percent"]}
    z = machines.motor_impedance(Columns({"": each}))[0]
    own = {
        "pn_mech_mw": each.pn * each.count / 1e6,
        "loading_percent": 100.0,
        "scaling": each.scaling,
    }
    return (
        own
        | point
        | rated
        | {
            "vn_kv": _in(1e3, each.un),
            "lrc_pu": _in(1, each.ilr_over_in),
            "rx": float(z.real / z.imag),
        }
    )


def _generator(network: Network, n: int, row: _Row, r: float, remarks: Remarks) -> tuple[str, _Row]:
    each = network.case.generator[row["name"]]
    row["sn_mva"] = _in(1e6, each.sn)
    u, low, high = network.generators.u.item(n), each.q_min, each.q_max
    if each.u is None:
        node = network.nodal.node
        rivals = np.r_[network.generators.bus, network.sources.bus]
        if not each.xd_subtransient or np.count_nonzero(node[rivals] == node[row["bus"]]) > 1:
            if each.xd_subtransient:
                remarks.lose("a machine with a set q, beside another, feeds no fault", row["name"])
            k = each.converter_current or 0.0
            return "sgen", row | {"k": k, "current_source": bool(k)}
        u, low, high = 1.0, 1e6 * row["q_mvar"], 1e6 * row["q_mvar"]
        remarks.note("a machine with a set q gets that as both its limits", row["name"])
    del row["q_mvar"]
    row |= {"vm_pu": u, "slack": False, "slack_weight": 0.0}
    row |= {"min_q_mvar": _in(1e6, low), "max_q_mvar": _in(1e6, high)}
    row |= {"vn_kv": _in(1e3, each.un), "xdss_pu": _in(1, each.xd_subtransient), "rdss_ohm": r}
    unit = each.transformer and [*network.case.transformer].index(each.transformer)
    row |= {"cos_phi": _in(1, each.cos_phi), "pg_percent": 100 * each.voltage_range}
    return "gen", row | {"power_station_trafo": _in(1, None if unit in (None, "") else float(unit))}
