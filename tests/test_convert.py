"""Import and export, as far as they can be tested without the other programs."""

import json

import numpy as np
import pytest

import gridcase
from networks import network
from support import ROOT, TWO_BUSES, command, write

THREE_BUS = (ROOT / "tests/data/three-bus.m").read_text()


def imported(folder, text, name="net.m", *flags):
    outcome = command("import", write(folder, text, name), *flags)
    assert outcome.status == 0, outcome.err
    return write(folder, outcome.out, "imported.toml"), outcome.err


def phasors(buses):
    return buses.column("u_pu") * np.exp(1j * np.radians(buses.column("angle")))


def test_an_imported_case_balances_by_matpowers_branch_model(tmp_path):
    path, _ = imported(tmp_path, THREE_BUS)
    v, y = phasors(gridcase.run(path)["flow"]["bus"]), np.diag([0, 0, 0.1j])
    branches = [(0, 1, 0.002 + 0.06j, 0, 0.98), (1, 2, 0.02 - 0.01j, 0.02, 1)]
    for f, t, z, b, n in [
        *branches,
        (2, 0, 0.002 + 0.08j, -0.01, 1.03 * np.exp(-4j * np.pi / 180)),
    ]:
        own = 1 / z + 0.5j * b
        y[np.ix_([f, t], [f, t])] += [[own / abs(n) ** 2, -1 / z / np.conj(n)], [-1 / z / n, own]]
    power = 100 * v * (y @ v).conj()
    assert (power[1].real, power[2]) == pytest.approx((20, -60 - 20j), abs=1e-6)
    assert abs(v[:2]).tolist() == pytest.approx([1.02, 1.01])
    assert gridcase.load(path).bus["2"].note == "O'Neill 50 %"


def test_base_voltages_of_zero_are_assumed_and_said(tmp_path):
    right = phasors(gridcase.run(imported(tmp_path, THREE_BUS)[0])["flow"]["bus"])
    path, said = imported(
        tmp_path, THREE_BUS.replace("\t220\t", "\t0\t").replace("\t110\t", "\t0\t")
    )
    assert "taken as 100 kV" in said
    assert "taken as 100 kV" in path.read_text()
    np.testing.assert_allclose(phasors(gridcase.run(path)["flow"]["bus"]), right, atol=1e-9)


def test_arithmetic_on_columns_is_read(tmp_path):
    code = "define_constants;\nk = 2^2;\nmpc.bus(:, [PD QD]) = ...\n mpc.bus(:, [PD, QD]) / k;\n"
    load = gridcase.load(imported(tmp_path, THREE_BUS + code)[0]).load["7"]
    assert (load.p, load.q) == (15e6, 5e6)


@pytest.mark.parametrize(
    "code",
    [
        "system('touch ran');",
        "mpc = scale_load(2, mpc);",
        "for k = 1:3",
        "mpc.bus(2, :) = [];",
        "mpc.bus(end, 3) = 1;",
        "mpc.bus = mpc.bus';",
        "mpc.bus(:, 3) = mpc.bus(:, 3) * mpc.bus(:, 4);",
        "[PQ, PV, REF, NONE, PD] = idx_bus;",
    ],
)
def test_other_code_is_refused_by_name(tmp_path, code):
    outcome = command("import", write(tmp_path, THREE_BUS + code, "net.m"))
    assert (outcome.status, outcome.out) == (2, "")
    assert f"net.m:{THREE_BUS.count(chr(10)) + 1}: error: this is code" in outcome.err
    assert code.rstrip(";") in outcome.err


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [
        ("\t60\t20", "\t60", 8),
        ("\t60\t20", "\tNaN\t20", 8),
        ("\t2\t7\t", "\t2\t8\t", 18),
        ("\t30\t", "\t3O\t", 12),
    ],
)
def test_a_wrong_row_is_located(tmp_path, old, new, line):
    outcome = command("import", write(tmp_path, THREE_BUS.replace(old, new), "net.m"))
    assert (outcome.status, f"net.m:{line}: error" in outcome.err) == (2, True)


def test_a_file_is_not_overwritten_unasked(tmp_path):
    source, case = write(tmp_path, THREE_BUS, "net.m"), write(tmp_path, TWO_BUSES)
    assert command("import", source, "-o", case).status == 2
    assert command("export", case, "-o", source).status == 2
    assert (case.read_text(), source.read_text()) == (TWO_BUSES, THREE_BUS)
    assert command("import", source, "-o", case, "--overwrite").status == 0
    assert "three" not in gridcase.load(case).title and "7" in gridcase.load(case).bus


def test_no_object_of_a_json_file_is_made(tmp_path):
    assert command("export", write(tmp_path, TWO_BUSES), "-o", tmp_path / "net.json").status == 0
    tree = json.loads((tmp_path / "net.json").read_text())
    trap = {"_module": "os", "_class": "mkdir", "_object": str(tmp_path / "made")}
    tree["_object"] |= {"trap": trap, "name": "a\n[study.x]"}
    path, _ = imported(tmp_path, json.dumps(tree), "net.json")
    assert gridcase.load(path).studies == ("flow",)
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize("ending", ["m", "json"])
@pytest.mark.parametrize("seed", range(6))
def test_there_and_back(tmp_path, seed, ending):
    tree = network(seed)
    for load in tree["load"].values():
        load["model"] = "impedance" if ending == "m" and load.get("model") != "power" else "power"
    tree["study"]["s"]["q_limits"] = ending == "json"
    case, there = write(tmp_path, gridcase.load(tree).to_toml()), tmp_path / f"net.{ending}"
    assert command("export", case, "-o", there).status == 0
    back = gridcase.load(imported(tmp_path, there.read_text(encoding="utf-8"), there.name)[0])
    before, after = gridcase.run(tree)["s"], gridcase.run(back, "flow")["flow"]
    ours = dict(zip(before["bus"], phasors(before["bus"]), strict=True))
    found = dict(
        zip(
            (bus.note or name for name, bus in back.bus.items()), phasors(after["bus"]), strict=True
        )
    )
    shared = ours.keys() & found.keys()
    assert len(shared) > len(ours) / 2
    assert max(abs(ours[name] - found[name]) for name in shared) < 1e-9
    assert [each["p"] for each in after["source"].values()] == pytest.approx(
        [before["source"]["grid"]["p"]]
    )


def test_an_export_that_would_change_the_result_is_refused(tmp_path):
    text = TWO_BUSES + '[scenario.lamps]\nload.D.model = "current"\n'
    arguments = ("export", write(tmp_path, text), "-o", tmp_path / "net.m", "--scenario", "lamps")
    outcome = command(*arguments)
    assert (outcome.status, 'constant powers: "D"' in outcome.err) == (2, True)
    assert not (tmp_path / "net.m").exists()
    assert command(*arguments, "--partial").status == 0


def test_what_opendss_has_and_gridcase_lacks_is_named(tmp_path):
    pytest.importorskip("opendssdirect", reason="the extra 'opendss' is not installed")
    street = (ROOT / "tests/data/four-wire.dss").read_text()
    assert "differ from OpenDSS's by up to" in imported(tmp_path, street, "net.dss")[1]
    crossed = "new line.cross phases=1 bus1=p1.1 bus2=p2.2 r1=9 x1=0 r0=9 x0=0\n"
    outcome = command("import", write(tmp_path, street + crossed, "net.dss"))
    assert (outcome.status, outcome.err.count("[not-carried]")) == (2, 2)
    assert "line.cross" in outcome.err
    assert "OpenDSS says" in command("import", write(tmp_path, "new thing.x", "net.dss")).err
