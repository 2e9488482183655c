"""Time series, against the single flows that they stand for."""

import copy
import csv
import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gridcase
from networks import network, uneven, with_zero_sequence
from support import TWO_BUSES, buses, case, command, error, errors, line, solve, write

SEEDS = st.integers(0, 10**6)
few = settings(max_examples=10)
STEPS = 5


def with_profiles(tree, seed, **study):
    rng = random.Random(seed)
    values = {name: [rng.uniform(-0.2, 1.3) for _ in range(STEPS)] for name in "xy"}
    tree["profile"] = {name: {"step": "30 min", "values": each} for name, each in values.items()}
    for table in ("load", "generator"):
        for each in tree[table].values():
            each["profile"] = rng.choice(("x", "y", None))
    return tree | {"study": {"s": {"kind": "time_series", **study}}}


def at_step(tree, step, kind):
    tree = copy.deepcopy(tree)

    def scaled(text, factor):
        if isinstance(text, list):
            return [scaled(each, factor) for each in text]
        return f"{float(text.split()[0]) * factor} {text.split()[1]}"

    for each in (*tree["load"].values(), *tree["generator"].values()):
        factor = tree["profile"][each["profile"]]["values"][step] if each["profile"] else 1
        each |= {key: scaled(each[key], factor) for key in "pq" if key in each}
    return gridcase.run(tree | {"study": {"s": {"kind": kind}}})["s"]


def regulated(tree):
    if "TM1" not in tree["transformer"]:
        tree["transformer"]["TM0"] |= {"u_set": "1.03 pu", "tap_min": -3, "tap_max": 3}
    return tree


def assert_steps_equal_flows(tree, kind):
    series = gridcase.run(tree)["s"]
    flows = [at_step(tree, step, kind) for step in range(STEPS)]

    def stacked(table, key):
        return np.array([flow[table].column(key) for flow in flows])

    low, high = ("u_pu", "u_pu") if kind == "power_flow" else ("u_min_pu", "u_max_pu")
    close = np.testing.assert_allclose
    close(series["bus"].column("u_min_pu"), stacked("bus", low).min(axis=0), atol=1e-8)
    close(series["bus"].column("u_max_pu"), stacked("bus", high).max(axis=0), atol=1e-8)
    for table in {"line", "transformer", "transformer3w"} & set(series):
        lost, most = stacked(table, "p_loss").sum(axis=0) / 2, stacked(table, "loading").max(axis=0)
        close(series[table].column("energy_loss"), lost, rtol=1e-6, atol=1e-3)
        close(series[table].column("loading_max"), most, atol=1e-4)  # the noise floor, in %
    for table, key in (("load", "p"), ("generator", "p"), ("source", "p"), ("switch", "p_from")):
        if table in series:
            expected = stacked(table, key).sum(axis=0) / 2
            close(series[table].column("energy"), expected, rtol=1e-6, atol=0.5)
    taps = [flow["transformer"]["TM0"].get("tap", 0) for flow in flows]
    assert series["transformer"]["TM0"].get("tap_moves", 0) == abs(np.diff(taps)).sum()
    fed = sum(series[table].column("energy").sum() for table in ("source", "generator"))
    drawn = sum(series[table].column("energy").sum() for table in ("load", "motor", "shunt"))
    assert fed - drawn == pytest.approx(series["total"]["energy_loss"], abs=1)
    return series, flows


@few
@given(SEEDS, st.booleans())
def test_each_step_equals_its_own_flow_and_energy_balances(seed, has_regulator):
    tree = with_profiles(regulated(network(seed, regulated=has_regulator)), seed)
    series, flows = assert_steps_equal_flows(tree, "power_flow")
    for key in ("load_loss", "no_load_loss"):
        expected = sum(flow["total"][f"p_{key}"] for flow in flows) / 2
        assert series["total"][f"energy_{key}"] == pytest.approx(expected)


@few
@given(SEEDS, st.booleans())
def test_each_unbalanced_step_equals_its_own_flow(seed, has_regulator):
    tree = with_zero_sequence(network(seed)) if has_regulator else uneven(seed)
    tree = with_profiles(regulated(tree), seed, unbalanced=True)
    assert_steps_equal_flows(tree, "unbalanced_flow")


@pytest.mark.parametrize("unbalanced", [False, True])
def test_newtons_method_gives_the_same_steps(monkeypatch, unbalanced):
    monkeypatch.setattr("gridcase.network.stepping._MOST_HOLDERS", 0)
    tree = with_profiles(with_zero_sequence(network(7)), 7, unbalanced=unbalanced)
    assert_steps_equal_flows(tree, "unbalanced_flow" if unbalanced else "power_flow")


def feeder(profile, load=None, **study):
    return case(
        "time_series",
        study,
        bus=buses("15 kV", "A") | {"B": {"un": "15 kV", "u_min": "0.95 pu"}},
        source={"grid": {"bus": "A"}},
        line={"L": line("A", "B", ampacity="100 A")},
        load={"D": {"bus": "B", "p": "1 MW", "q": "0.5 Mvar", "profile": "P"} | (load or {})},
        profile={"P": profile},
    )


def test_a_constant_profile_equals_the_single_flow_times_the_hours(tmp_path):
    flow = gridcase.run(write(tmp_path, TWO_BUSES))["s"]["total"]
    total = gridcase.run(feeder({"step": "1 h", "values": [1] * 400}))["s"]["total"]
    assert total["energy_loss"] == pytest.approx(400 * flow["p_loss"])
    assert (total["peak_hours"], total["loss_hours"]) == pytest.approx((400 * 3600, 400 * 3600))
    assert total["u_min_at"] == "day 1 00:00"


def test_extremes_hours_and_the_duration_curve():
    result = gridcase.run(feeder({"step": "6 h", "values": [1, 1, 3, 1, 2.2, 1, 1, 1]}))["s"]
    assert result["bus"]["B"]["u_min_at"] == result["line"]["L"]["peak_at"] == "day 1 12:00"
    assert (result["bus"]["B"]["time_beyond"], result["line"]["L"]["time_beyond"]) == (43200, 21600)
    assert result["total"]["peak_hours"] == pytest.approx(11.2 / 3 * 21600)
    curve = result["duration_curve"]
    assert [curve[share]["p_load"] for share in ("10", "25", "30")] == pytest.approx(
        [3e6, 2.2e6, 1e6]
    )


@pytest.mark.parametrize(("low", "holds"), [(50, True), (51, False)])
def test_95_per_cent_of_a_weeks_ten_minute_voltages(low, holds):
    values = np.ones(2 * 10080)  # minutes; a dip of one minute is averaged away
    values[::10], values[10080 : 10080 + 10 * low] = 5, 5
    row = gridcase.run(feeder({"step": "1 min", "values": values}))["s"].tables["bus"]
    assert row["B"]["week_in_band"] == pytest.approx(100 * (1 - low / 1008))
    assert (row.columns["week_in_band"].excess()[1] == 0) == holds


def test_a_step_with_no_solution_is_named_and_left_out(tmp_path):
    """The line carries at most U²/(2·(|Z|·|S| + R·P + X·Q)) = 10.62 times the load."""
    tree = feeder({"step": "1 h", "values": [1, 10.6, 10.7, 1]})
    result = gridcase.run(tree, series=tmp_path / "steps.csv")
    total = result["s"]["total"]
    assert (total["duration"], total["time_unsolved"], total["within_limits"]) == (
        10800,
        3600,
        False,
    )
    assert total["energy"] == pytest.approx(12.6e6)
    assert list(result["s"]["unsolved"]) == ["day 1 02:00"]
    assert "day 1 02:00" in result.warnings[-1].message
    rows = list(csv.DictReader((tmp_path / "steps.csv").read_text().splitlines()))
    assert [row["total.p_load [W]"] for row in rows] == ["1000000", "10600000", "", "1000000"]
    assert float(rows[0]["bus.B.u [V]"]) == pytest.approx(14658, abs=0.5)
    tree["profile"]["P"]["values"] = [20]
    assert "any step" in error(tree, raises=gridcase.NoSolutionError).message


def from_csv(tmp_path, text, load=None, study=None, **keys):
    file = str(write(tmp_path, text, "meter.csv"))
    return feeder({"file": file, "column": "P", **keys}, load, **(study or {}))


@pytest.mark.parametrize(("day", "hours"), [((2026, 3, 29), 23), ((2026, 10, 25), 25)])
@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M:%S", "%Y-%m-%dT%H:%M%z"])
def test_a_day_on_which_the_clock_changes(tmp_path, day, hours, form):
    zone = ZoneInfo("Europe/Warsaw")
    start = datetime(*day, tzinfo=zone).astimezone(UTC)
    times = [(start + n * timedelta(minutes=15)).astimezone(zone) for n in range(4 * hours)]
    text = "time;P\n" + "".join(f"{time:{form}};{1 + (time.hour == 20)}\n" for time in times)
    total = gridcase.run(
        from_csv(tmp_path, text, timezone="Europe/Warsaw" if "z" in form else None)
    )["s"]["total"]
    assert total["energy"] == pytest.approx((hours + 1) * 1e6)
    assert total["peak_at"].endswith("20:00")


GAPS = "time,P\n2026-01-05 00:00,1\n2026-01-05 01:00,\n2026-01-05 02:00,2\n2026-01-05 03:00,2\n2026-01-05 06:00,1\n"  # noqa: E501


def test_a_gap_is_named_whether_it_is_refused_or_filled(tmp_path):
    found = errors(from_csv(tmp_path, GAPS))
    assert [(each.line, each.message[-25:]) for each in found] == [
        (3, "1 h from 2026-01-05 01:00"),
        (6, "2 h from 2026-01-05 04:00"),
    ]
    result = gridcase.run(from_csv(tmp_path, GAPS, gaps="interpolate"))
    assert [each.code for each in result.warnings] == ["gap", "gap"]
    assert result["s"]["total"]["energy"] == pytest.approx(10.5e6)


@pytest.mark.parametrize(("unit", "energy"), [("kW", 150e3), ("kWh", 600e3), ("%", 1500e3)])
def test_a_meters_readings_set_the_power(tmp_path, unit, energy):
    tree = from_csv(
        tmp_path,
        f"date,hour,P [{unit}]\n2026-01-05,23:45,200\n2026-01-05,24:00,400\n",
        stamps="end",
    )
    total = gridcase.run(tree)["s"]["total"]
    assert (total["energy"], total["peak_at"]) == (pytest.approx(energy), "2026-01-05 23:45")


def test_profiles_of_other_steps_and_lengths_are_laid_together():
    tree = feeder({"step": "90 min", "values": [1, 2, 1, 2]})
    tree["load"]["E"] = tree["load"]["D"] | {"profile": "Q"}
    tree["profile"]["Q"] = {"step": "1 h", "values": [0, 0.5]}
    assert error(tree).key == ("profile", "Q")
    tree["profile"]["Q"]["repeat"] = True
    total = gridcase.run(tree)["s"]["total"]
    assert (total["energy"], total["peak_at"]) == (pytest.approx(10.5e6), "day 1 01:30")


def test_a_window_of_a_longer_file(tmp_path):
    text = "time,P\n" + "".join(f"2026-02-{day:02},{day / 10}\n" for day in range(1, 29))
    tree = from_csv(tmp_path, text, study={"start": "2026-02-10", "duration": "2 d"})
    assert gridcase.run(tree)["s"]["total"]["energy"] == pytest.approx(24 * 2.1e6)
    tree["study"]["s"]["start"] = "2026-02-28"
    assert "runs from 2026-02-01 00:00 to 2026-03-01 00:00" in error(tree).message


def test_a_series_never_replaces_an_input(tmp_path):
    path = write(tmp_path, gridcase.load(from_csv(tmp_path, "P\n1\n2\n", step="1 h")).to_toml())
    assert command("run", path, "--series", tmp_path / "meter.csv").status == 2
    assert (tmp_path / "meter.csv").read_text() == "P\n1\n2\n"


@pytest.mark.parametrize(
    ("weather", "watts"),
    [(("80 %", 5), 8.1), (("85 %", 5), 21.6), (("95 %", 5), 27.0), (("95 %", -5), 35.1)],
)
def test_leakage_at_15_kv(weather, watts):
    air = {"humidity": weather[0], "air_temperature": f"{weather[1]} degC"}
    lines = {"L": {"un": "15 kV", "length": "1 km", "leakage": "15 kV"}}
    assert solve("fixed_losses", air, inventory=lines)["total"]["p_loss"] == pytest.approx(watts)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"leakage": "110 kV"}, "no default"),
        (
            {"c": "1 uF/km", "measured": {"r": "1 Gohm", "c": "86 nF", "frequency": "0.1 Hz"}},
            "says nothing",
        ),
        ({"leakage": "110 kV", "leakage_exponent": 3}, "needs this"),
    ],
)
def test_fixed_losses_guess_nothing(keys, words):
    inventory = {"L": {"un": "110 kV", "length": "1 km"} | keys}
    assert words in error(case("fixed_losses", inventory=inventory)).message
