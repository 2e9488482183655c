"""`check` must fail when it should, and `accept` change no more than it must."""

import pytest

import gridcase
from support import TWO_BUSES, command, error, write

# In closed form: bus B stands at 14.6579 kV, and the line loses 17.4537 kW.


def expecting(tmp_path, expectation, text=TWO_BUSES, name="case.toml"):
    return write(tmp_path, f"{text}\n[expect.s]\n{expectation}\n", name)


@pytest.mark.parametrize(
    ("expectation", "verdict"),
    [
        ('bus.B.u = "14.658 kV"', "agrees"),
        ('bus.B.u = "14658 V"', "agrees"),
        ('bus.B.u = "0.977 pu"', "agrees"),
        ('bus.B.u = "14.659 kV"', "fails"),
        ('bus.B.u = "14.660 kV"', "fails"),
        ('bus.B.u = { value = "14.65 kV", tolerance = "0.1 %" }', "within tolerance"),
        ('bus.B.u = { value = "14.64 kV", tolerance = "0.1 %" }', "fails"),
        ('bus.B.u = { value = "14.65 kV", tolerance = "9 V" }', "within tolerance"),
        ('bus.B.u = { value = "14.65 kV", tolerance = "7 V" }', "fails"),
        ('total.p_loss = { printed = "5.8 kW", value = "17.5 kW", why = "x" }', "erratum"),
        ('total.p_loss = { printed = "17.45 kW", value = "17.5 kW", why = "x" }', "fails"),
        ('total.p_loss = { printed = "5.8 kW", value = "18.5 kW", why = "x" }', "fails"),
        ('line."*".loading = "< 100 %"', "limit"),
        ('line."*".loading = "< 40 %"', "fails"),
        ('bus."*".u = ">= 15 kV"', "fails"),
        ('bus.A.u = ">= 15 kV"', "limit"),
        ('bus.A.u = "> 15 kV"', "fails"),
        ('bus.A.angle = "360 deg"', "agrees"),
        ("bus.B.supplied = true", "agrees"),
        ("bus.B.supplied = false", "fails"),
        ('total.u_min_bus = "A"', "fails"),
        ('bus.C.u = "15 kV"', "fails"),
        ('bus.B.uu = "15 kV"', "fails"),
        ('transformer."*".loading = "< 100 %"', "fails"),
    ],
)
def test_an_expectation(tmp_path, expectation, verdict):
    found = gridcase.check(expecting(tmp_path, expectation))
    assert [outcome.verdict for outcome in found.outcomes] == [verdict]
    assert found.passed == (verdict != "fails")
    assert all(failure.line == 20 for failure in found.failures)


@pytest.mark.parametrize(
    "expectation",
    [
        "bus.B.u = 14658",
        'bus.B.u = "14.658 kW"',
        'bus.B = "14.658 kV"',
        'bus.B.u = { value = "14.658 kV", printed = "1 kV" }',
        'bus.B.u = { value = "14.658 kV", tolerence = "1 %" }',
        'bus.B.supplied = "yes"',
    ],
)
def test_a_malformed_expectation_is_bad_input(tmp_path, expectation):
    assert error(expecting(tmp_path, expectation), gridcase.check).line == 20


def test_a_case_with_nothing_to_be_held_against_fails(tmp_path):
    assert [each.code for each in gridcase.check(write(tmp_path, TWO_BUSES)).failures] == [
        "unchecked"
    ]


@pytest.mark.parametrize(
    ("case", "golden"),
    [("cases/x/y.toml", "golden/x/y.toml"), ("study/y.toml", "study/golden/y.toml")],
)
def test_accept_writes_the_golden_file_in_its_place(tmp_path, case, golden):
    path = write(tmp_path, TWO_BUSES, case)
    assert command("accept", path).status == 0
    assert (tmp_path / golden).read_text() == command("run", path, "--format", "toml").out
    assert command("check", path.parent).status == 0


def test_another_folder_of_golden_files(tmp_path):
    path = write(tmp_path, TWO_BUSES)
    command("accept", path, "--golden", tmp_path / "answers")
    assert command("check", path, "--golden", tmp_path / "answers").status == 0
    assert command("check", path).status == 1


@pytest.fixture
def accepted(tmp_path):
    path = write(tmp_path, TWO_BUSES)
    command("accept", path)
    return path, tmp_path / "golden/case.toml"


@pytest.mark.parametrize(
    ("old", "new", "status"),
    [
        ('"14.6579 kV"', '"14657.9 V"', 0),
        ('"14.6579 kV"', '"14.6581 kV"', 1),
        ('"14.6579 kV"', '"14.6579 kW"', 1),
        ('u = "14.6579 kV"\n', "", 1),
        ('u = "14.6579 kV"\n', 'u = "14.6579 kV"\nextra = "1 V"\n', 1),
        ('u_min_bus = "B"', 'u_min_bus = "A"', 1),
        ("format = 1", "format = 2", 2),
        ("format = 1", "<<<<<<< HEAD", 2),
    ],
)
def test_a_golden_file_is_compared_as_numbers(accepted, old, new, status):
    path, golden = accepted
    assert old in golden.read_text()
    golden.write_text(golden.read_text().replace(old, new))
    assert command("check", path).status == status


def test_accept_leaves_alone_the_lines_that_still_hold(accepted):
    path, golden = accepted
    right = golden.read_text().replace('"14.6579 kV"', '"14.65793 kV"')
    golden.write_text(right.replace('u_min_bus = "B"', 'u_min_bus = "A"'))
    assert command("accept", path).status == 0
    assert golden.read_text() == right


def test_accept_refuses_a_case_whose_expectations_fail(tmp_path):
    assert command("accept", expecting(tmp_path, 'bus.B.u = "1 kV"')).status == 1
    assert not (tmp_path / "golden").exists()


def test_a_golden_file_with_no_case_fails(accepted):
    path, golden = accepted
    golden.with_name("gone.toml").write_text(golden.read_text())
    outcome = command("check", path.parent)
    assert outcome.status == 1
    assert "gone.toml" in outcome.out
