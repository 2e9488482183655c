"""A pandapower network, by the element models of its documentation."""

import math
from pathlib import Path
from typing import Any

from gridcase.convert import pandapower_transformers
from gridcase.convert.draft import Draft, nonzero, text, unless
from gridcase.convert.frames import Frames, Row
from gridcase.physics.power import base_impedance

_TAKEN = (
    "bus line trafo trafo3w switch impedance ext_grid load storage sgen gen shunt motor ward xward"
)
_IDLE = (
    "measurement",
    "poly_cost",
    "pwl_cost",
    "group",
    "substation",
    "loadcases",
    "geodata",
    "characteristic",
    "capability",
)
_PASSING_OPTIONS = (
    "init",
    "max_iteration",
    "tolerance_mva",
    "numba",
    "algorithm",
    "enforce_q_lims",
    "trafo3w_losses",
)
_LINE_KEYS = {
    "r": ("r_ohm_per_km", "ohm/km"),
    "x": ("x_ohm_per_km", "ohm/km"),
    "c": ("c_nf_per_km", "nF/km"),
    "g": ("g_us_per_km", "uS/km"),
    "r0": ("r0_ohm_per_km", "ohm/km"),
    "x0": ("x0_ohm_per_km", "ohm/km"),
    "c0": ("c0_nf_per_km", "nF/km"),
}


class Reading:
    def __init__(self, path: Path) -> None:
        self.net, self.draft = Frames(path), Draft(path, "pandapower")
        self._buses = {str(row.index): row for row in self.net["bus"]}
        self._opened = {
            (row.word("et"), str(int(row["element"])), str(int(row["bus"]))): row.name
            for row in self.net["switch"]
            if row.word("et") != "b" and not row.get("closed", True)
        }
        self.fault_losses: dict[str, list[str]] = {}

    def bus(self, row: Row, key: str = "bus") -> Row:
        if (bus := self._buses.get(str(int(row[key])))) is None:
            raise row.error(key, "there is no such bus")
        return bus

    def end(self, row: Row, key: str, kind: str) -> str:
        """A branch that is open at this end stays live from the other, on a bus of its own."""
        bus = self.bus(row, key)
        switch = self._opened.get((kind, str(row.index), str(bus.index)))
        if not row.is_on or (switch is None and (bus.is_on or kind != "l")):
            return bus.name
        stub = self.draft.add("bus", f"{row.name} at {bus.name}", {"un": text(bus["vn_kv"], "kV")})
        self.draft.add("switch", switch or stub, {"from": bus.name, "to": stub, "closed": False})
        return stub

    def device(self, table: str, row: Row, keys: dict[str, Any], suffix: str = "") -> str:
        whole = {"bus": self.bus(row).name, **keys, "in_service": unless(True, row.is_on)}
        return self.draft.add(table, row.name + suffix, whole)

    def spoils_faults(self, message: str, row: Row) -> None:
        if row.is_on:
            self.fault_losses.setdefault(message, []).append(row.name)


def _power(p: float, q: float) -> dict[str, Any]:
    is_small = max(abs(p), abs(q)) < 1
    scale, prefix = (1e3, "k") if is_small else (1, "M")
    return {"p": text(p * scale, f"{prefix}W"), "q": text(q * scale, f"{prefix}var")}


def _scaling(row: Row) -> Any:
    return unless(1, row.get("scaling", 1))


def read(path: Path) -> Draft:
    reading = Reading(path)
    net, draft = reading.net, reading.draft
    draft.header["title"] = net.settings.word("name") or path.stem
    draft.header["frequency"] = text(net.settings.get("f_hz", 50), "Hz")
    for row in net["bus"]:
        limits = {f"u_{end}": nonzero(row.get(f"{end}_vm_pu"), "pu") for end in ("min", "max")}
        un = text(row.positive("vn_kv"), "kV")
        draft.add("bus", row.name, {"un": un, **limits, "in_service": unless(True, row.is_on)})
    _links(reading)
    units = pandapower_transformers.add_all(reading)
    _sources(reading, units)
    _consumers(reading)
    for table, rows in net.tables.items():
        if table not in _TAKEN.split() and rows:
            if table == "controller":
                draft.note("controllers are left out, as pandapower's plain flow leaves them")
            elif any(word in table for word in _IDLE) or not any(
                "in_service" in row.columns and row.is_on for row in rows
            ):
                draft.note("a flow does not use these tables, and they are left out", table)
            else:
                draft.lose(
                    f"gridcase has no element for the table {table}", *(row.name for row in rows)
                )
    options = net.options
    usual = {"trafo_model": "t", "calculate_voltage_angles": True, "voltage_depend_loads": True}
    if odd := [
        k for k in options if k not in _PASSING_OPTIONS and options[k] != usual.get(k, False)
    ]:
        draft.lose("these options of the flow are not carried over", *odd)
    draft.sections["study"]["flow"] = {"kind": "power_flow"} | (
        {} if options.get("enforce_q_lims") else {"q_limits": False}
    )
    _fault_studies(reading)
    return draft


def _fault_studies(reading: Reading) -> None:
    """They are offered only where the file has the data for them."""
    draft, grids = reading.draft, reading.net["ext_grid"]
    if not grids or not all(row.get("s_sc_max_mva") for row in grids if row.is_on):
        return
    draft.sections["study"]["faults"] = {"kind": "short_circuit"}
    if all(row.get("s_sc_min_mva") for row in grids if row.is_on):
        least = draft.sections["study"]["least_faults"] = {"kind": "short_circuit", "case": "min"}
        if draft.sections["scenario"]:
            least["scenario"] = "least"
    for message, names in reading.fault_losses.items():
        draft.lose_in(("faults", "least_faults"), message, names)


def _links(reading: Reading) -> None:
    net, draft = reading.net, reading.draft
    for row in net["line"]:
        keys: dict[str, Any] = {
            "from": reading.end(row, "from_bus", "l"),
            "to": reading.end(row, "to_bus", "l"),
        }
        length = row["length_km"]
        for key, (column, unit) in _LINE_KEYS.items():
            value = row[column] if key in ("r", "x") else row.get(column) or None
            is_total = value is not None and value < 0
            keys[key] = text(value * length, unit[:-3]) if value and is_total else text(value, unit)
        keys["ampacity"] = nonzero(1e3 * row.get("max_i_ka", 0) * row.get("df", 1), "A")
        keys |= {"length": text(length, "km"), "parallel": unless(1, int(row.get("parallel", 1)))}
        keys |= {
            "end_temperature": text(row.get("endtemp_degree"), "degC"),
            "in_service": unless(True, row.is_on),
        }
        draft.add(
            "line",
            row.name,
            draft.typed("line", row.word("std_type"), keys, (*_LINE_KEYS, "ampacity")),
        )
    for row in net["switch"]:
        if row.word("et") == "b":
            ends = {"from": reading.bus(row).name, "to": reading.bus(row, "element").name}
            is_closed, x = (
                unless(True, bool(row.get("closed", True))),
                row.get("z_ohm", 0) / math.sqrt(5),
            )
            if x > 0:  # pandapower's default R/X of a switch is 2
                draft.add(
                    "line",
                    row.name,
                    ends | {"r": text(2 * x, "ohm"), "x": text(x, "ohm"), "in_service": is_closed},
                )
            else:
                draft.add("switch", row.name, ends | {"closed": is_closed})
        elif row.get("closed", True):
            draft.note(
                "closed switches at the ends of lines and transformers are left out", row.name
            )
    for row in net["impedance"]:
        _impedance(reading, row)


def _impedance(reading: Reading, row: Row) -> None:
    draft, ends = reading.draft, [reading.bus(row, f"{end}_bus") for end in ("from", "to")]
    r, x, sn, is_on = row["rft_pu"], row["xft_pu"], row.positive("sn_mva"), unless(True, row.is_on)
    if (r, x) != (row.get("rtf_pu", r), row.get("xtf_pu", x)):
        draft.lose("an impedance that differs by direction is taken from its start", row.name)
    high, low = sorted(ends, key=lambda bus: -bus["vn_kv"])
    ohms = base_impedance(low["vn_kv"], sn)
    z = {"r": text(r * ohms, "ohm"), "x": text(x * ohms, "ohm"), "in_service": is_on}
    if high["vn_kv"] == low["vn_kv"]:
        zero = {f"{part}0": nonzero(row.get(f"{part}ft0_pu", 0) * ohms, "ohm") for part in "rx"}
        cold = {"end_temperature": "20 degC"}
        draft.add("line", row.name, {"from": ends[0].name, "to": ends[1].name} | z | zero | cold)
    else:
        rated = {"un_hv": text(high["vn_kv"], "kV"), "un_lv": text(low["vn_kv"], "kV")}
        draft.add("transformer", row.name, {"hv": high.name, "lv": low.name} | rated | z)
    for bus, end in zip(ends, "ft", strict=True):
        if any(power := (sn * row.get(f"g{end}_pu", 0), -sn * row.get(f"b{end}_pu", 0))):
            draft.add(
                "shunt",
                f"{row.name} at {bus.name}",
                {"bus": bus.name, **_power(*power), "in_service": is_on},
            )


def _sources(reading: Reading, units: dict[str, str]) -> None:
    net, draft = reading.net, reading.draft
    for row in net["ext_grid"]:
        keys: dict[str, Any] = {
            "u": text(row["vm_pu"], "pu"),
            "angle": nonzero(row.get("va_degree"), "deg"),
        }
        keys |= {
            "sk": text(row.get("s_sc_max_mva"), "MVA"),
            "sk_min": text(row.get("s_sc_min_mva"), "MVA"),
        }
        ratios = {"r_over_x": "rx", "x0_over_x": "x0x", "r0_over_x0": "r0x0"}
        most, least = (
            {key: row.get(f"{name}_{end}") for key, name in ratios.items()}
            for end in ("max", "min")
        )
        name = reading.device("source", row, keys | most)
        if other := {key: value for key, value in least.items() if value not in (None, most[key])}:
            draft.sections["scenario"].setdefault("least", {"source": {}})["source"][name] = other
    for row in net["gen"]:
        u = text(row["vm_pu"], "pu")
        if row.get("slack"):
            reading.device("source", row, {"u": u})
            continue
        keys = {"p": text(row["p_mw"], "MW"), "u": u, "scaling": _scaling(row)}
        keys |= {f"q_{end}": text(row.get(f"{end}_q_mvar"), "Mvar") for end in ("min", "max")}
        keys |= {"sn": nonzero(row.get("sn_mva"), "MVA"), "un": nonzero(row.get("vn_kv"), "kV")}
        keys |= {"xd_subtransient": row.get("xdss_pu"), "r": text(row.get("rdss_ohm"), "ohm")}
        keys |= {
            "cos_phi": row.get("cos_phi"),
            "voltage_range": nonzero(row.get("pg_percent"), "%"),
        }
        keys["transformer"] = units.get(str(int(row.get("power_station_trafo", -1))))
        reading.device("generator", row, keys)
        if row.get("reactive_capability_curve"):
            draft.note(
                "a capability curve is left out; it counts only with reactive limits", row.name
            )
    for row in net["sgen"]:
        keys = _power(row["p_mw"], row.get("q_mvar", 0)) | {"scaling": _scaling(row)}
        feeds = row.get("k") if row.get("current_source", True) else 0
        if row.word("generator_type").startswith("async") or row.get("current_angle_degree"):
            reading.spoils_faults("a static generator's fault model is not carried over", row)
        reading.device(
            "generator",
            row,
            keys | {"sn": nonzero(row.get("sn_mva"), "MVA"), "converter_current": feeds},
        )


def _consumers(reading: Reading) -> None:
    net, draft = reading.net, reading.draft
    for row in (*net["load"], *net["storage"]):
        shares = {
            model: [
                row.get(f"const_{letter}_{part}_percent", row.get(f"const_{letter}_percent", 0))
                / 100
                for part in "pq"
            ]
            for model, letter in (("impedance", "z"), ("current", "i"))
        }
        shares = {"power": [1 - z - i for z, i in zip(*shares.values(), strict=True)], **shares}
        used = {model: parts for model, parts in shares.items() if max(map(abs, parts)) > 1e-12}
        for model, (p, q) in used.items():
            keys = _power(p * row["p_mw"], q * row.get("q_mvar", 0)) | {
                "model": unless("power", model)
            }
            keys |= {
                "scaling": _scaling(row),
                "connection": "delta" if row.word("type") == "delta" else None,
            }
            reading.device("load", row, keys, f" {model}" * (len(used) > 1))
    for row in net["shunt"]:
        step, un = row.get("step", 1), unless(reading.bus(row)["vn_kv"], row.get("vn_kv"))
        reading.device(
            "shunt",
            row,
            _power(step * row.get("p_mw", 0), step * row["q_mvar"]) | {"un": text(un, "kV")},
        )
        if row.get("step_dependency_table"):
            draft.lose("a shunt's table of steps is not carried over", row.name)
    for row in net["motor"]:
        _motor(reading, row)
    for row in (*net["ward"], *net["xward"]):
        reading.device("load", row, _power(row["ps_mw"], row["qs_mvar"]))
        if row["pz_mw"] or row["qz_mvar"]:
            reading.device("shunt", row, _power(row["pz_mw"], row["qz_mvar"]))
            reading.spoils_faults(
                "pandapower counts a ward's shunt in a fault, and IEC 60909 does not", row
            )
        if row.table == "xward":
            bus, is_on = reading.bus(row), unless(True, row.is_on)
            inner = draft.add(
                "bus", f"{row.name} inside", {"un": text(bus["vn_kv"], "kV"), "in_service": is_on}
            )
            z = {
                "r": text(row["r_ohm"], "ohm"),
                "x": text(row["x_ohm"], "ohm"),
                "end_temperature": "20 degC",
            }
            draft.add("line", row.name, {"from": bus.name, "to": inner, **z})
            idle = {
                "sn": "1 MVA",
                "converter_current": 0,
                "note": "it holds a ward's voltage, and feeds no fault",
            }
            draft.add(
                "generator",
                row.name,
                {"bus": inner, "p": "0 MW", "u": text(row["vm_pu"], "pu"), **idle},
            )


def _motor(reading: Reading, row: Row) -> None:
    """Where it runs off its rated point, a load stands for it in a flow."""
    running = row.positive("cos_phi"), row.positive("efficiency_percent", 100)
    rated = row.get("cos_phi_n", running[0]), row.get("efficiency_n_percent", running[1])
    share = row.get("scaling", 1) * row.get("loading_percent", 100) / 100
    keys = {"pn": text(1e3 * row["pn_mech_mw"], "kW"), "un": text(row.get("vn_kv"), "kV")}
    keys |= {"cos_phi": rated[0], "efficiency": text(rated[1], "%")}
    keys |= {"ilr_over_in": row.get("lrc_pu"), "r_over_x": row.get("rx")}
    reading.device("motor", row, keys | {"scaling": unless(1, share * (rated == running))})
    if rated != running:
        p = text(1e5 * row["pn_mech_mw"] * share / running[1], "kW")
        reading.device("load", row, {"p": p, "cos_phi": running[0]})
        reading.draft.note("a motor off its rated point is a load in flows", row.name)
