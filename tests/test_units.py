import cmath

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridcase.diagnostics import InvalidValueError
from gridcase.units.quantity import read_quantity, settle_decimal, write_quantity
from gridcase.units.table import dimension


@pytest.mark.parametrize(
    ("text", "value", "unit"),
    [
        ("0.4 ohm/km", 4e-4, "ohm/m"),
        ("0,4 Ω/km", 4e-4, "ohm/m"),
        ("0,153 Ω/km", 1.53e-4, "ohm/m"),
        ("15kV", 15e3, "V"),
        ("15 KV", 15e3, "V"),
        ("70 mm²", 70e-6, "m2"),
        ("2.7e-7 F/km", 2.7e-10, "F/m"),
        ("4.5 %", 0.045, "pu"),
        ("1.02 pu", 1.02, "pu"),
        ("30 deg", 30, "deg"),
        ("-5 degC", -5, "degC"),
        ("−5 °C", -5, "degC"),
        ("2.4 + j4.2 ohm", 2.4 + 4.2j, "ohm"),
        ("-j4 ohm", -4j, "ohm"),
        ("69.282 kV @ 90 deg", 69282j, "V"),
        ("2000 ft", 609.6, "m"),
        ("2 kft", 609.6, "m"),
        ("1 mi", 1609.344, "m"),
        ("300 kVAr", 3e5, "var"),
        ("5 mW", 5e-3, "W"),
        ("5 MW", 5e6, "W"),
        ("1 500 kW", 1.5e6, "W"),
        ("1,500.5 kW", 1500.5e3, "W"),
        ("33 m/(ohm*mm2)", 33e6, "S/m"),
        ("2 kWh", 7.2e6, "Wh"),
    ],
)
def test_reads(text, value, unit):
    reading = read_quantity(text)
    assert reading.value == pytest.approx(value, rel=1e-12)
    assert reading.dimension == dimension(unit)


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("1,500 kW", "ambiguous-number"),
        ("5 mw", "unknown-unit"),
        ("5 mvar", "unknown-unit"),
        ("5 furlong", "unknown-unit"),
        ("nan kW", "bad-number"),
        ("inf kW", "bad-number"),
        ("1e400 kW", "out-of-range"),
        ("1.2.3 kW", "bad-number"),
        ("5 kV @ 90 kV", "bad-number"),
        ("", "bad-number"),
    ],
)
def test_refuses(text, code):
    with pytest.raises(InvalidValueError) as caught:
        read_quantity(text)
    assert caught.value.code == code


def test_an_ambiguous_number_is_shown_both_ways_and_settled_by_the_decimal_mark():
    with pytest.raises(InvalidValueError, match=r"1500 or as 1\.5"):
        read_quantity("1,500 kW")
    assert read_quantity(settle_decimal("1,500 kW", ",")).value == 1500
    assert read_quantity(settle_decimal("1,500 kW", ".")).value == 1.5e6


def test_the_three_powers_are_different_dimensions():
    assert len({dimension(unit) for unit in ("kW", "kvar", "kVA")}) == 3


def test_the_resolution_is_the_last_digit_written():
    assert read_quantity("13.510 kV").resolution == pytest.approx(1)
    assert read_quantity("1.5e3 A").resolution == pytest.approx(100)


_PARTS = st.just(0.0) | st.floats(1e-9, 1e9) | st.floats(-1e9, -1e-9)


@given(_PARTS, _PARTS, st.sampled_from(["kV", "ohm/km", "%", "MWh", "mi", "deg", "nF/km", ""]))
def test_a_quantity_survives_writing_and_reading(real, imaginary, unit):
    reading = read_quantity(write_quantity(complex(real, imaginary), unit, 17))
    assert cmath.isclose(reading.value, complex(real, imaginary), rel_tol=1e-11)
    assert reading.dimension == dimension(unit)


@given(st.text("0123456789.,e+-j@ kVΩ/()%²", max_size=12))
def test_any_text_is_a_finite_quantity_or_a_clear_error(text):
    try:
        assert cmath.isfinite(read_quantity(text).value)
    except InvalidValueError as error:
        assert error.message
