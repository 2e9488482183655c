"""Random networks of three voltage levels, as mappings that `gridcase.load` takes."""

import random

from hypothesis import strategies as st

_LEVELS = {
    # kV, kW of a load, km of a line
    "H": (110, 8000, 30),
    "M": (15, 400, 3),
    "N": (0.4, 15, 0.08),
}
_TRANSFORMERS = {
    ("H", "M"): {"sn": "25 MVA", "un_hv": "115 kV", "un_lv": "15.75 kV", "uk": "11 %"},
    ("M", "N"): {"sn": "400 kVA", "un_hv": "15.75 kV", "un_lv": "0.42 kV", "uk": "4.5 %"},
}
THREE_WINDINGS = {
    "sn_hv": "40 MVA",
    "sn_mv": "25 MVA",
    "sn_lv": "16 MVA",
    "un_hv": "115 kV",
    "un_mv": "31.5 kV",
    "un_lv": "6.3 kV",
    "uk_hv_mv": "8 %",
    "uk_hv_lv": "9 %",
    "uk_mv_lv": "3 %",
    "p_cu_hv_mv": "90 kW",
    "p_cu_hv_lv": "70 kW",
    "p_cu_mv_lv": "60 kW",
    "p_fe": "30 kW",
    "i0": "0.4 %",
}
GROUPS = ("Dyn5", "Dyn11", "YNd1", "YNyn0", "Yzn5", "Dd6")


def network(seed, groups=GROUPS, regulated=True, switches=True):
    """A meshed network with taps, shunts, motors, generators and every load model."""
    rng = random.Random(seed)
    tables = ("bus", "line", "switch", "transformer", "load", "shunt", "motor", "generator")
    tree = {"format": 1, **{table: {} for table in tables}}
    levels = {key: [f"{key}{n}" for n in range(rng.randint(2, 5))] for key in _LEVELS}
    for key, names in levels.items():
        _add_level(tree, rng, names, *_LEVELS[key], switches)
    for (hv, lv), nameplate in _TRANSFORMERS.items():
        group = rng.choice(groups)
        for n in range(rng.randint(1, 2)):
            tree["transformer"][f"T{hv}{n}"] = nameplate | {
                "hv": rng.choice(levels[hv]),
                "lv": rng.choice(levels[lv]),
                "p_cu": f"{rng.uniform(0.4, 1.2):.3f} %",
                "p_fe": f"{rng.uniform(0, 0.2):.3f} %",
                "i0": f"{rng.uniform(0.3, 1.5):.3f} %",
                "vector_group": group,
                "tap": rng.randint(-2, 2),
                "tap_step": "1.25 %",
                "tap_side": rng.choice(("hv", "lv")),
            }
    if rng.random() < 0.5:
        tree["bus"]["X"] = {"un": "6 kV"}
        tree["bus"]["Y"] = {"un": "30 kV"}
        tree["bus"]["Z"] = {"un": "30 kV"}
        group = "YNyn0d11" if len(groups) > 1 else "YNyn0yn0"
        ends = {"hv": rng.choice(levels["H"]), "mv": "Y", "lv": "X", "vector_group": group}
        taps = {"tap": rng.randint(-2, 2), "tap_step": "1 %", "tap_side": rng.choice(("hv", "mv"))}
        tree["transformer3w"] = {"T3": THREE_WINDINGS | ends | taps}
        tree["series_reactor"] = {"R": {"from": "Y", "to": "Z", "x": "1.5 ohm", "r": "0.02 ohm"}}
        for name in "XZ":
            tree["load"][f"D{name}"] = {"bus": name, "p": "3000 kW", "q": "900 kvar"}
    tree["source"] = {"grid": {"bus": "H0", "u": f"{rng.uniform(1, 1.06):.3f} pu"}}
    tree["generator"]["solar"] = {"bus": levels["N"][-1], "p": "30 kW", "q": "-5 kvar"}
    if regulated:
        limits = {"q_min": "-2 Mvar", "q_max": f"{rng.uniform(0.1, 5):.2f} Mvar"}
        tree["generator"]["hydro"] = {"bus": levels["M"][-1], "p": "1 MW", "u": "1.03 pu"} | limits
    tree["shunt"]["bank"] = {"bus": rng.choice(levels["M"]), "q": "-300 kvar", "p": "0.1 kW"}
    motor = {"pn": "11 kW", "cos_phi": 0.85, "efficiency": "90 %"}
    tree["motor"]["pump"] = {"bus": rng.choice(levels["N"])} | motor
    return tree | {"study": {"s": {"kind": "power_flow"}}}


def _add_level(tree, rng, names, kv, kw, km, switches):
    pairs = [(rng.choice(names[:n]), names[n]) for n in range(1, len(names))]
    pairs += [tuple(rng.sample(names, 2)) for _ in range(rng.randint(0, 2))]
    for n, (start, end) in enumerate(pairs):
        ends = {"from": start, "to": end}
        if switches and rng.random() < 0.15:
            tree["switch"][f"Q{start}{end}{n}"] = ends
            continue
        tree["line"][f"L{start}{end}{n}"] = ends | {
            "length": f"{km * rng.uniform(0.2, 1):.4f} km",
            "r": f"{rng.uniform(0.1, 0.5):.3f} ohm/km",
            "x": f"{rng.uniform(0.08, 0.42):.3f} ohm/km",
            "c": f"{rng.uniform(8, 30):.1f} nF/km",
            "parallel": rng.randint(1, 2),
            "ampacity": "300 A",
        }
    for name in names:
        tree["bus"][name] = {"un": f"{kv} kV"}
        tree["load"][f"D{name}"] = {
            "bus": name,
            "p": f"{kw * rng.uniform(0.1, 1):.3f} kW",
            "q": f"{kw * rng.uniform(-0.2, 0.5):.3f} kvar",
            "model": rng.choice(("power", "current", "impedance")),
        }


def faulty(seed, groups=("Dyn5", "Dyn11", "YNyn0"), converter=False):
    """`network` with the data for every fault."""
    tree = network(seed, groups, regulated=False)
    grid = {"sk": "3000 MVA", "sk_min": "1800 MVA", "x0_over_x": 1.5, "r0_over_x0": 0.15}
    tree["source"]["grid"] |= grid
    for line in with_zero_sequence(tree)["line"].values():
        line["end_temperature"] = "160 degC"
    machine = {"sn": "6 MVA", "un": "15.75 kV", "xd_subtransient": "14 %", "cos_phi": 0.8}
    tree["generator"] = {
        "hydro": {"bus": "M1", "p": "1 MW", "q": "0 var", "r": "0.3 ohm"} | machine
    }
    if converter:
        solar = {"bus": "M0", "p": "2 MW", "q": "0 var", "sn": "3 MVA", "converter_current": 1.2}
        tree["generator"]["solar"] = solar
    tree["motor"]["pump"] |= {"un": "400 V", "ilr_over_in": 6}
    return tree | {"study": {"s": {"kind": "short_circuit"}}}


def with_zero_sequence(tree):
    for line in tree["line"].values():
        r, x = (float(line[key].split()[0]) for key in "rx")
        line |= {"r0": f"{3 * r:.3f} ohm/km", "x0": f"{3.5 * x:.3f} ohm/km", "c0": "5 nF/km"}
    for unit in tree["transformer"].values():
        unit["z0_over_z"] = 1
    return tree | {"study": {"s": {"kind": "unbalanced_flow"}}}


def uneven(seed, groups=("Dyn5", "Dyn11", "YNyn0", "Yzn5"), switches=True, turn=0):
    """`network` with uneven loads; `turn` moves each of them on by a phase."""
    tree, rng = with_zero_sequence(network(seed, groups, False, switches)), random.Random(seed)
    for load in tree["load"].values():
        for key, unit in (("p", "kW"), ("q", "kvar")):
            parts = [
                f"{float(load[key].split()[0]) * rng.uniform(0, 0.5):.3f} {unit}" for _ in "abc"
            ]
            load[key] = parts[-turn:] + parts[:-turn]
        load["connection"] = "delta" if load["bus"] == "X" else rng.choice(("star", "delta"))
    tree["generator"]["solar"] |= {"p": "6 kW", "q": "-1 kvar", "phases": "abc"[turn]}
    tree["shunt"]["bank"]["phases"] = ("bc", "ca", "ab")[turn]
    return tree


def faulty_networks(**options):
    return st.integers(0, 10**6).map(lambda seed: faulty(seed, **options))


def networks(**options):
    return st.integers(0, 10**6).map(lambda seed: network(seed, **options))
