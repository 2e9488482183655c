"""From a file to a case: types, includes, scenarios and located diagnostics."""

import pytest
import tomli
from hypothesis import given

import gridcase
from networks import networks
from support import TWO_BUSES, buses, case, error, errors, solve, transformer, write


def changed(tmp_path, old, new):
    assert old in TWO_BUSES
    return write(tmp_path, TWO_BUSES.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "code", "line", "says"),
    [
        ("q =", "q_mvr =", "unknown-key", 14, 'did you mean "q"?'),
        ('"3 ohm"', "0.02", "no-unit", 11, '"0.02 ohm/km" or "0.02 ohm"'),
        ('"1 MW"', '"1 MVA"', "wrong-unit", 14, '"1 kW"'),
        ('"1 MW"', '"1,500 kW"', "ambiguous-number", 14, "1500 or as 1.5"),
        ('"1 MW"', "nan", "out-of-range", 14, "finite"),
        ('to = "B"', 'to = "b"', "unknown-name", 11, 'did you mean "B"?'),
        ('to = "B"', 'to = "A"', "conflict", 11, "same bus"),
        ('"3 ohm"', '"3 ohm/km"', "missing-key", 11, "length"),
        ('x = "4 ohm", ', "", "missing-data", 11, "reactance"),
        ('x = "4 ohm"', 'x = "4 ohm", l = "1 mH"', "conflict", 11, "two ways"),
        ('B = { un = "15', 'B = { un = "20', "conflict", 11, "only a transformer"),
        ('B = { un = "15', 'B = { un = "-15', "out-of-range", 5, "greater than zero"),
        ('q = "0.5 Mvar"', 'cos_phi = "1.2 ind"', "out-of-range", 14, "0 to 1"),
        ('q = "0.5 Mvar"', 's = "0.5 MVA"', "conflict", 14, "smaller"),
        (', q = "0.5 Mvar"', "", "missing-key", 14, "two values"),
        ('"power_flow"', '"powerflow"', "unknown-name", 17, '"power_flow"'),
        ('"power_flow"', '"power_flow"\nscenario = "x"', "unknown-name", 18, "scenario"),
        ('"power_flow"', '"power_flow"\nq_limit = true', "unknown-key", 18, '"q_limits"'),
        ("[load]", "[loads]", "unknown-key", 13, '"load"'),
        ("[load]", "[load", "syntax", 13, "TOML"),
        ("format = 1", "format = 2", "format", 1, "format 2, and this gridcase reads format 1"),
        ("format = 1", 'format = 1\ninclude = ["gone.toml"]', "include", 2, "gone.toml"),
        ("format = 1", 'format = 1\ninclude = ["case.toml"]', "include", 2, "itself"),
    ],
)
def test_a_mistake_is_located_and_explained(tmp_path, old, new, code, line, says):
    path = changed(tmp_path, old, new)
    found = error(path, gridcase.load)
    assert (found.code, found.file, found.line) == (code, str(path), line)
    assert says in str(found)


def test_every_problem_is_reported_at_once(tmp_path):
    text = TWO_BUSES.replace('"3 ohm"', "3").replace("q =", "qq =")
    text = text.replace('bus = "A"', 'bus = "Z"') + "[expect.other]\ntotal.p_loss = 1\n"
    assert [each.line for each in errors(write(tmp_path, text))] == [8, 11, 14, 18]


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ({"p_cu": "30 kW"}, "p_cu"),
        ({"sn": None}, "sn"),
        ({"vector_group": "Dyn6"}, "vector_group"),
        ({"tap": 1}, "tap_step"),
        ({"tap": 3, "tap_step": "2 %", "tap_max": 2}, "tap"),
        ({"p_fe": "1 kW", "i0": "0.1 %"}, "p_fe"),
        ({"vector_group": "Dy5", "earthing_lv": "1 ohm"}, "earthing_lv"),
    ],
)
def test_an_impossible_nameplate_is_refused_at_its_key(change, key):
    tree = case(
        bus=buses("15 kV", "A") | buses("0.4 kV", "B"),
        source={"grid": {"bus": "A"}},
        transformer={"T": transformer("A", "B", **change)},
    )
    assert error(tree).key == ("transformer", "T", key)


@pytest.mark.parametrize(
    ("load", "power"),
    [
        ({"p": "4 kW", "s": "5 kVA"}, 4 + 3j),
        ({"q": "-3 kvar", "s": "5 kVA"}, 4 - 3j),
        ({"s": "5 kVA", "cos_phi": 0.8}, 4 + 3j),
        ({"s": "5 kVA", "cos_phi": "0,8 poj"}, 4 - 3j),
        ({"s": "5 kVA", "cos_phi": "0 cap"}, -5j),
        ({"p": "4 kW", "cos_phi": "0.8 lead"}, 4 - 3j),
        ({"q": "3 kvar", "cos_phi": "0.8 lag"}, 4 + 3j),
        ({"p": "4 kW", "tan_phi": -0.75}, 4 - 3j),
        ({"p": ["1 kW", "1 kW", "2 kW"], "cos_phi": 0.8, "scaling": "50 %"}, 2 + 1.5j),
    ],
)
def test_any_two_values_fix_a_load(load, power):
    source = {"grid": {"bus": "A"}}
    row = solve(bus=buses("400 V", "A"), source=source, load={"D": {"bus": "A", **load}})
    assert complex(row["load"]["D"]["p"], row["load"]["D"]["q"]) == pytest.approx(1e3 * power)


def test_types_give_defaults_and_the_element_wins(tmp_path):
    types = '[line_type]\nbase = { r = "9 ohm", l = "1 H" }\nown = { type = "base", r = "3 ohm" }\n'
    typed = write(tmp_path, TWO_BUSES.replace('r = "3 ohm"', 'type = "own"') + types, "typed.toml")
    assert gridcase.run(typed).to_toml() == gridcase.run(write(tmp_path, TWO_BUSES)).to_toml()


def test_a_mistake_in_an_included_type_is_shown_once_in_its_own_file(tmp_path):
    part = write(tmp_path, '\n[line_type]\nwire = { r = "3 kV" }\n', "parts/types.toml")
    text = TWO_BUSES.replace('r = "3 ohm"', 'type = "wire"')
    found = error(write(tmp_path, 'include = ["parts/types.toml"]\n' + text))
    assert (found.file, found.line, found.key) == (str(part), 3, ("line_type", "wire", "r"))


def test_the_including_file_wins_and_each_file_has_its_own_decimal_mark(tmp_path):
    write(tmp_path, 'decimal = ","\n' + TWO_BUSES.replace('"1 MW"', '"1,250 MW"'), "base.toml")
    main = 'format = 1\ninclude = ["base.toml"]\n[source]\ngrid = { bus = "A", u = "15.500 kV" }\n'
    result = gridcase.run(write(tmp_path, main))["s"]
    assert result["load"]["D"]["p"] == pytest.approx(1.25e6)
    assert result["bus"]["A"]["u"] == pytest.approx(15500)


def test_scenarios_apply_in_order_and_a_name_beats_the_wildcard():
    load = {"bus": "A", "p": "10 kW", "q": "0 kvar"}
    result = solve(
        settings={"scenario": ["low", "own"]},
        bus=buses("400 V", "A"),
        source={"grid": {"bus": "A"}},
        load=dict.fromkeys("DEF", load),
        scenario={
            "low": {"load": {"D": {"scaling": 0.2}, "*": {"scaling": 0.5}}},
            "own": {"load": {"F": {"scaling": 2, "cos_phi": 0.8}}},
        },
    )["load"]
    assert [row["p"] for row in result.values()] == pytest.approx([2e3, 5e3, 20e3])
    assert result["F"]["q"] == pytest.approx(15e3)


@pytest.mark.parametrize(
    "change", ['load."*".scaling = "1 kV"', "load.E.scaling = 1", "lod.D.p = 1"]
)
def test_a_mistake_in_a_scenario_points_at_the_scenario_even_if_unused(tmp_path, change):
    assert error(write(tmp_path, f"{TWO_BUSES}[scenario.x]\n{change}\n")).line == 19


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "windows-1250"])
def test_a_case_saved_on_windows_reads_the_same(tmp_path, encoding):
    path = tmp_path / "case.toml"
    path.write_bytes(f'title = "Łódź"\n{TWO_BUSES}'.replace("\n", "\r\n").encode(encoding))
    assert gridcase.load(path).title == "Łódź"


@given(networks())
def test_a_case_survives_writing_and_reading(tree):
    tree["title"] = 'a "quoted" \\ title\n\x1b żółć'
    tree["scenario"] = {"a b": {"load": {"*": {"scaling": 0.5}}}}
    tree["expect"] = {"s": {"total": {"p_loss": {"value": "1 kW", "tolerance": "1 %"}}}}
    assert tomli.loads(gridcase.load(tree).to_toml()) == tree
