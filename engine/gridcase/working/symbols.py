"""The usual symbol and unit of the formulas' parameters. One that is not here is not spelt out."""

SYMBOLS = {
    # Voltages, currents and powers
    "u": "U [V]", "un": "Un [V]", "u_phase": "Uf [V]", "u_from": "U₁ [V]", "u_to": "U₂ [V]",
    "e": "E [V]", "i": "I [A]", "i_rated": "In [A]", "s": "S [VA]", "sn": "Sn [VA]", "p": "P [W]",
    "q": "Q [var]", "pn": "Pn [W]", "sk": "Sk″ [VA]", "cos_phi": "cos φ", "sin_phi": "sin φ",
    "slope": "tan φ", "efficiency": "η", "frequency": "f [Hz]", "ilr_over_in": "kr",
    # Impedances and admittances
    "z": "Z [ohm]", "r": "R [ohm]", "x": "X [ohm]", "y": "Y [S]", "b": "B [S]", "z0": "Z₀ [ohm]",
    "z1": "Z₁ [ohm]", "z2": "Z₂ [ohm]", "zf": "Zf [ohm]", "r_over_x": "(R/X)", "count": "n",
    "inductance": "L [mH]", "capacitance": "C [uF]", "tan_delta": "tan δ", "factor": "K",
    # Lines
    "conductivity": "γ [MS/m]", "cross_section": "s [mm2]", "length": "l [km]", "spacing": "b [m]",
    "radius": "r [mm]", "gmr": "r₀ [mm]", "circle": "R [mm]", "surface": "rs [mm]",
    "density": "δ", "onset": "U₀ [V]", "pressure": "p [hPa]", "temperature": "ϑ [degC]",
    # Transformers and machines
    "uk": "uk [%]", "p_cu": "ΔPcu [%]", "p_fe": "ΔPfe [%]", "i0": "i₀ [%]", "tap": "n",
    "step": "δ [%]", "one_pair": "Z₁₂ [ohm]", "other_pair": "Z₁₃ [ohm]",
    "opposite_pair": "Z₂₃ [ohm]", "xd": "xd″", "xt": "xT", "ratio": "ϑ",
    # Faults
    "c": "c", "c_max": "cmax", "kappa": "κ", "ikss": "Ik″ [A]", "m": "m", "n": "n", "ib": "Ib [A]",
    "idc": "idc [A]", "duration": "T [s]", "time": "t [s]",
    # Energy
    "power": "P [W]", "energy": "A [Wh]", "peak": "Ps [W]", "peak_hours": "Ts [h]",
    # Spans
    "a": "a [m]", "h": "h [m]", "stress": "σ [MPa]", "weight": "g [N/(m*mm2)]",
    "expansion": "α [1/degC]", "stretch": "β [mm2/N]", "slack": "ε", "diameter": "d [mm]",
    "thickness": "b [mm]",
}  # fmt: skip
