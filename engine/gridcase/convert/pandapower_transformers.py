"""pandapower's transformers, with their taps and phase shifts."""

import cmath
import math
import re
from typing import TYPE_CHECKING, Any

from gridcase.convert.draft import nonzero, text, unless
from gridcase.convert.frames import Row
from gridcase.physics.power import base_impedance, other_leg

if TYPE_CHECKING:
    from gridcase.convert.from_pandapower import Reading

_NAMEPLATE = "sn un_hv un_lv uk p_cu p_fe i0 vector_group tap_step tap_min tap_max tap_side"


def add_all(reading: "Reading") -> dict[str, str]:
    """The names of the two-winding units, by their index."""
    for row in (*reading.net["trafo"], *reading.net["trafo3w"]):
        if row.get("tap_dependency_table") or row.get("tap_dependent_impedance"):
            reading.draft.lose(
                "values that depend on the tap by a table are not carried over", row.name
            )
    for row in reading.net["trafo3w"]:
        _three_windings(reading, row)
    return {str(row.index): _two_windings(reading, row) for row in reading.net["trafo"]}


def _taps(row: Row, rated: dict[str, float]) -> tuple[dict[str, Any], float]:
    """The keys of a plain tap changer, and the LV side's lag. Any other changes `rated`."""
    keys: dict[str, Any] = {}
    lag = 0.0
    for tap in ("tap", "tap2"):
        side, kind = row.word(f"{tap}_side"), row.word(f"{tap}_changer_type")
        if f"{tap}_changer_type" not in row.columns:
            kind = "Ideal" if row.get(f"{tap}_phase_shifter") else "Ratio"
        neutral = row.get(f"{tap}_neutral")
        if side not in rated or kind not in ("Ratio", "Symmetrical", "Ideal") or neutral is None:
            continue
        position = row.get(f"{tap}_pos", neutral) - neutral
        step, degrees = row.get(f"{tap}_step_percent", 0) / 100, row.get(f"{tap}_step_degree", 0)
        sense = 1 if side == "hv" else -1
        if kind == "Ideal":
            chord = min(1, max(-1, position * step / 2))
            lag += sense * (position * degrees or math.degrees(2 * math.asin(chord)))
        elif degrees or position % 1 or keys:
            turns = 1 + position * step * cmath.rect(1, math.radians(degrees))
            rated[side] *= abs(turns)
            lag += sense * math.degrees(cmath.phase(turns))
        elif step:
            low, high = (row.get(f"{tap}_{end}") for end in ("min", "max"))
            is_ranged = None not in (low, high) and low <= position + neutral <= high
            keys = {"tap": int(position) or None, "tap_step": text(100 * step, "%")}
            keys |= (
                {"tap_min": int(low - neutral), "tap_max": int(high - neutral)} if is_ranged else {}
            )
            keys["tap_side"] = unless("hv", side)
    return keys, lag


def _core(row: Row, sn: float) -> dict[str, Any]:
    p_fe, i0 = row.get("pfe_kw", 0), abs(row.get("i0_percent", 0))
    return {"p_fe": nonzero(p_fe, "kW"), "i0": text(i0 if i0 > p_fe / sn / 10 else None, "%")}


def _windings(row: Row) -> list[str]:
    return re.findall("D|[YZ]N?", row.word("vector_group").upper())


def _group(windings: list[str], shifts: list[float]) -> str | None:
    """If the shifts are clock numbers that such windings can have."""
    group = windings[0]
    for winding, shift in zip(windings[1:], shifts, strict=True):
        clock = shift / 30 % 12
        if clock % 2 != (windings[0].startswith("Y") != winding.startswith("Y")):
            return None
        group += f"{winding.lower()}{clock:.0f}"
    return group


def _two_windings(reading: "Reading", row: Row) -> str:
    draft, sn = reading.draft, row.positive("sn_mva")
    rated = {side: row.positive(f"vn_{side}_kv") for side in ("hv", "lv")}
    taps, lag = _taps(row, rated)
    shift, windings = row.get("shift_degree", 0), _windings(row)
    ends = {side: reading.end(row, f"{side}_bus", "t") for side in rated}
    uk, ur = row["vk_percent"], row["vkr_percent"]
    z = {"uk": text(uk, "%"), "p_cu": text(ur, "%")}
    levels = [reading.bus(row, f"{side}_bus")["vn_kv"] for side in rated]
    if (levels[0], rated["hv"]) < (levels[1], rated["lv"]):
        ends, rated = ({"hv": each["lv"], "lv": each["hv"]} for each in (ends, rated))  # type: ignore[assignment]
        shift, lag, windings = -shift, -lag, windings[::-1]
        taps |= {"tap_side": None if taps["tap_side"] else "lv"} if taps else {}
    if min(uk, ur) < 0:
        ohms = base_impedance(rated["lv"], sn) / 100
        z = {
            "r": text(ur * ohms, "ohm"),
            "x": text(math.copysign(other_leg(uk, ur), uk) * ohms, "ohm"),
        }
    group = _group(windings, [shift]) if len(windings) == 2 else None
    if len(windings) == 2 and not group:  # such as a Dyn with no shift: the clock is made up for
        group = _group(windings, [0]) or _group(windings, [30])
        shift -= 30 * (not _group(windings, [0]))
    elif group:
        shift = 0
    keys = {
        **ends,
        "sn": text(sn, "MVA"),
        **{f"un_{side}": text(u, "kV") for side, u in rated.items()},
    }
    keys |= (
        z | _core(row, sn) | {"vector_group": group, "shift": nonzero(shift + lag, "deg"), **taps}
    )
    keys |= _zero_sequence(reading, row, windings) | {
        "on_load": unless(False, bool(row.get("oltc")))
    }
    if (
        row.get("leakage_resistance_ratio_hv", 0.5) != 0.5
        or row.get("leakage_reactance_ratio_hv", 0.5) != 0.5
    ):
        draft.lose("the two arms of a transformer's T are taken as equal", row.name)
    if row.get("df", 1) != 1:
        draft.note("a transformer's derating factor is left out of its loading", row.name)
    whole = draft.typed("transformer", row.word("std_type"), keys, _NAMEPLATE.split())
    if not 1 <= (count := int(row.get("parallel", 1))) <= 100:
        raise row.error("parallel", "this must be from 1 to 100")
    whole["in_service"] = unless(True, row.is_on)
    names = [row.name + f" {n + 1}" * (count > 1) for n in range(count)]
    first, *_ = (draft.add("transformer", name, whole) for name in names)
    return first


def _zero_sequence(reading: "Reading", row: Row, windings: list[str]) -> dict[str, Any]:
    uk, ur, uk0, ur0 = (row.get(f"{key}_percent", 0) for key in ("vk", "vkr", "vk0", "vkr0"))
    if len(windings) != 2 or not uk0 or uk <= abs(ur):
        return {}
    share = float(other_leg(uk0, ur0 or ur) / other_leg(uk, ur))
    keys: dict[str, Any] = {
        "z0_over_z": share,
        "r0_over_r": unless(share, ur0 / ur if ur and ur0 else 1),
    }
    if "D" not in windings:
        reading.draft.note(
            "the zero-sequence magnetising branch is left out, so earth faults will differ",
            row.name,
        )
    earthing = complex(row.get("rn_ohm", 0), row.get("xn_ohm", 0))
    if earthing and (
        sides := [side for side, each in zip(("hv", "lv"), windings, strict=True) if "N" in each]
    ):
        keys[f"earthing_{sides[0]}"] = text(earthing, "ohm")
    return keys


def _three_windings(reading: "Reading", row: Row) -> None:
    draft, sides = reading.draft, ("hv", "mv", "lv")
    rated = {side: row.positive(f"vn_{side}_kv") for side in sides}
    taps, lag = _taps(row, rated)
    if lag or (row.get("tap_at_star_point") and taps.get("tap")):
        draft.lose("a three-winding unit's tap is taken as a plain one at its terminal", row.name)
    keys: dict[str, Any] = {side: reading.end(row, f"{side}_bus", "t3") for side in sides}
    for side in sides:
        keys |= {
            f"sn_{side}": text(row.positive(f"sn_{side}_mva"), "MVA"),
            f"un_{side}": text(rated[side], "kV"),
        }
    for side, pair in zip(sides, ("hv_mv", "mv_lv", "hv_lv"), strict=True):
        keys[f"uk_{pair}"], keys[f"p_cu_{pair}"] = (
            text(row[f"{key}_{side}_percent"], "%") for key in ("vk", "vkr")
        )
        if uk0 := row.get(f"vk0_{side}_percent"):
            ur0 = row.get(f"vkr0_{side}_percent", 0)
            keys[f"z0_{pair}"] = text(complex(ur0, other_leg(uk0, ur0)), "%")
    shifts, windings = [row.get(f"shift_{side}_degree", 0) for side in sides[1:]], _windings(row)
    keys["vector_group"] = _group(windings, shifts) if len(windings) == 3 else None
    if not keys["vector_group"] and any(shifts):
        keys["vector_group"] = _group(
            ["Y", *("D" if shift % 60 else "Y" for shift in shifts)], shifts
        )
        say = draft.note if keys["vector_group"] else draft.lose
        say(
            "a three-winding unit's shifts become a vector group with no earthing",
            row.name,
        )
    side, sn = (
        row.word("loss_side") or reading.net.options.get("trafo3w_losses", "hv"),
        row["sn_hv_mva"],
    )
    is_split = side in sides and any(_core(row, sn).values())
    if is_split:  # a branch in the middle of an arm is, to second order, a half at each of its ends
        p = row.get("pfe_kw", 0) / 2
        q = other_leg(5 * row[f"sn_{side}_mva"] * row.get("i0_percent", 0), p)
        u = rated[side] * (
            1
            + (taps.get("tap") or 0)
            * row.get("tap_step_percent", 0)
            / 100
            * (row.word("tap_side") == side)
        )
        half = {"p": text(p, "kW"), "q": text(q, "kvar"), "un": text(u, "kV")}
        draft.add(
            "shunt",
            f"{row.name} core",
            {"bus": keys[side], **half, "in_service": unless(True, row.is_on)},
        )
        draft.note("half of a three-winding unit's no-load power becomes a shunt", row.name)
        keys |= {
            "p_fe": nonzero(p, "kW"),
            "i0": text(math.hypot(p, q) / sn / 10 if q else None, "%"),
        }
    else:
        keys |= _core(row, sn)
    draft.add("transformer3w", row.name, keys | taps | {"in_service": unless(True, row.is_on)})
