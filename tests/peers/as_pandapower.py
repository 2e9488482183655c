"""A generated case as a pandapower network, built from the case's own text."""

import math
import re

import pandapower as pp

_TO_MEGA = {"kW": 1e-3, "kvar": 1e-3, "kVA": 1e-3, "var": 1e-6, "V": 1e-3}


def number(text):
    """In MW, Mvar, MVA and kV; other units as they are written."""
    value, _, unit = str(text).partition(" ")
    return float(value) * _TO_MEGA.get(unit, 1)


def build(tree):
    net = pp.create_empty_network()
    bus = {name: pp.create_bus(net, number(each["un"]), name) for name, each in tree["bus"].items()}
    grid = tree["source"]["grid"]
    levels = {}
    for case, key in (("max", "sk"), ("min", "sk_min")) if "sk" in grid else ():
        levels |= {f"s_sc_{case}_mva": number(grid[key]), f"rx_{case}": 0.1}
        levels |= {f"x0x_{case}": grid["x0_over_x"], f"r0x0_{case}": grid["r0_over_x0"]}
    pp.create_ext_grid(net, bus[grid["bus"]], number(grid["u"]))
    for key, value in levels.items():
        net.ext_grid[key] = value
    for each in tree["line"].values():
        keys = {"r0_ohm_per_km": "r0", "x0_ohm_per_km": "x0", "c0_nf_per_km": "c0"}
        keys["endtemp_degree"] = "end_temperature"
        more = {theirs: number(each[ours]) for theirs, ours in keys.items() if ours in each}
        values = (number(each[key]) for key in ("length", "r", "x", "c"))
        ends = bus[each["from"]], bus[each["to"]]
        pp.create_line_from_parameters(net, *ends, *values, 0.3, parallel=each["parallel"], **more)
    for each in tree["switch"].values():
        pp.create_switch(net, bus[each["from"]], bus[each["to"]], "b")
    for each in tree.get("series_reactor", {}).values():
        values = 1, number(each["r"]), number(each["x"]), 0, 1
        pp.create_line_from_parameters(net, bus[each["from"]], bus[each["to"]], *values)
    _transformers(net, tree, bus)
    _devices(net, tree, bus)
    return net


def _taps(each):
    position = {"tap_pos": each["tap"], "tap_neutral": 0, "tap_changer_type": "Ratio"}
    return position | {"tap_side": each["tap_side"], "tap_step_percent": number(each["tap_step"])}


def _transformers(net, tree, bus):
    for each in tree["transformer"].values():
        sn, un_hv, un_lv, ur, uk = (number(each[k]) for k in ("sn", "un_hv", "un_lv", "p_cu", "uk"))
        windings, clock = re.fullmatch(r"(\D+)(\d+)", each["vector_group"]).groups()
        zero = {"vk0_percent": uk, "vkr0_percent": ur, "vector_group": windings}
        zero |= {"mag0_percent": 1e9, "mag0_rx": 0, "si0_hv_partial": 0.5}
        core = number(each["p_fe"]) * sn * 10, number(each["i0"])
        values = (sn, un_hv, un_lv, ur, uk, *core, 30 * int(clock))
        ends = bus[each["hv"]], bus[each["lv"]]
        pp.create_transformer_from_parameters(net, *ends, *values, **_taps(each), **zero)
    for each in tree.get("transformer3w", {}).values():
        sides, values = ("hv", "mv", "lv"), {}
        for side, pair in zip(sides, ("hv_mv", "mv_lv", "hv_lv"), strict=True):
            sn = min(number(each[f"sn_{end}"]) for end in pair.split("_"))
            values |= {f"{side}_bus": bus[each[side]], f"vn_{side}_kv": number(each[f"un_{side}"])}
            values |= {f"sn_{side}_mva": number(each[f"sn_{side}"])}
            values |= {f"vk_{side}_percent": number(each[f"uk_{pair}"])}
            values |= {f"vkr_{side}_percent": 100 * number(each[f"p_cu_{pair}"]) / sn}
        values |= {"pfe_kw": 0, "i0_percent": 0, "shift_lv_degree": 330}
        pp.create_transformer3w_from_parameters(net, **values, **_taps(each))


def _devices(net, tree, bus):
    for each in tree["load"].values():
        pp.create_load(net, bus[each["bus"]], number(each["p"]), number(each["q"]))
    for each in tree["shunt"].values():
        pp.create_shunt(net, bus[each["bus"]], number(each["q"]), number(each["p"]))
    for each in tree["motor"].values():
        rated = {"cos_phi_n": 0.85, "efficiency_n_percent": 90, "vn_kv": 0.4, "rx": 0.42}
        at = bus[each["bus"]]
        pp.create_motor(net, at, number(each["pn"]), 0.85, 90, lrc_pu=6, **rated)
    for each in tree["generator"].values():
        at, p = bus[each["bus"]], number(each["p"])
        if "xd_subtransient" in each:
            machine = {"vn_kv": number(each["un"]), "rdss_ohm": number(each["r"]), "cos_phi": 0.8}
            pp.create_gen(net, at, p, sn_mva=number(each["sn"]), xdss_pu=0.14, **machine)
        elif "u" in each:
            limits = {"min_q_mvar": number(each["q_min"]), "max_q_mvar": number(each["q_max"])}
            pp.create_gen(net, at, p, number(each["u"]), **limits)
        else:
            rating = {"sn_mva": number(each.get("sn", math.nan)), "k": 1.2}
            pp.create_sgen(net, at, p, number(each["q"]), **rating)
