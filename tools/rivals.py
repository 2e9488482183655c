"""The other programs in the benchmark, each driven in its quickest way, on one thread.

Each function builds a model, untimed, and returns what is timed. Run as a script, it is W1.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from workloads import AMPACITY, C0, C1, KV, SK_MVA, TAN_PHI, Z0, Z1, Feeder, grow

Timed = Callable[[], Any]
SETTLED = 1e-9
"""The last move of a voltage at which gridcase's series stop too, per unit."""


def _grid_model(net: Feeder, phases: int = 1, faulted: bool = False) -> Any:
    import power_grid_model as pgm

    km, farads = net.km, 1e-9 * net.km * (not faulted)
    ends = {"from_node": net.start, "to_node": net.end, "from_status": 1, "to_status": 1}
    series = {"r1": Z1.real * km, "x1": Z1.imag * km, "r0": Z0.real * km, "x0": Z0.imag * km}
    shunts = {"c1": C1 * farads, "c0": C0 * farads, "tan1": 0, "tan0": 0, "i_n": AMPACITY}
    # It leaves the factor c out of a source's impedance, and has no ideal source.
    sk = 1e6 * SK_MVA / 1.1 if faulted else 1e20
    tables: dict[str, tuple[int, dict[str, Any]]] = {
        "node": (net.size, {"u_rated": 1e3 * KV}),
        "line": (len(km), ends | series | shunts),
        "source": (1, {"node": 0, "status": 1, "u_ref": 1, "sk": sk, "rx_ratio": 0.1}),
    }
    if faulted:
        tables["fault"] = (1, {"status": 1, "fault_type": 0, "fault_object": 0, "r_f": 0, "x_f": 0})
    else:
        p = 1e3 * (net.kw if phases == 1 else net.kw[:, None] / 3)
        load = {"node": np.arange(1, net.size), "status": 1, "type": 0}
        load |= {"p_specified": p, "q_specified": TAN_PHI * p}
        tables["sym_load" if phases == 1 else "asym_load"] = (len(p), load)
    data, first = {}, 0
    for name, (size, columns) in tables.items():
        data[name] = pgm.initialize_array("input", name, size)
        for key, values in (columns | {"id": first + np.arange(size)}).items():
            data[name][key] = values
        first += size
    return pgm.PowerGridModel(data)


def pgm_series(net: Feeder, values: np.ndarray) -> Timed:
    """Each bus's lowest voltage."""
    phases = values.shape[2]
    model, p = _grid_model(net, phases), 1e3 * values * net.kw[:, None] / phases
    p = p if phases == 3 else p[..., 0]
    update = {
        "sym_load" if phases == 1 else "asym_load": {"p_specified": p, "q_specified": TAN_PHI * p}
    }
    options = {
        "calculation_method": "iterative_current",
        "error_tolerance": SETTLED,
        "max_iterations": 60,
    }
    options |= {
        "symmetric": phases == 1,
        "threading": -1,
        "output_component_types": {"node": ["u_pu"]},
    }

    def timed() -> Any:
        u = model.calculate_power_flow(update_data=update, **options)["node"]["u_pu"]
        return u.min(axis=0).reshape(net.size, -1).min(axis=1)

    return timed


def pgm_faults(net: Feeder, buses: np.ndarray) -> Timed:
    model = _grid_model(net, faulted=True)
    update = {"fault": {"fault_object": buses.astype(np.int32)[:, None]}}
    options = {"threading": -1, "output_component_types": {"fault": ["i_f"]}}
    return lambda: model.calculate_short_circuit(update_data=update, **options)["fault"]["i_f"][
        :, 0, 0
    ]


def _lightsim(case: dict[str, Any]) -> tuple[Any, np.ndarray, float]:
    """With a flat start, and gridcase's own tolerance in MVA."""
    from lightsim2grid.lightsim2grid_cpp import AlgorithmType
    from lightsim2grid.network import init_from_matpower

    grid = init_from_matpower(case)
    grid.change_algorithm(AlgorithmType.NRSing_KLU)
    bus, gen = case["bus"], case["gen"][case["gen"][:, 7] > 0]
    held = dict(zip(gen[:, 0], gen[:, 5], strict=True))
    start = np.array(
        [held.get(number, 1) if kind > 1 else 1 for number, kind in bus[:, :2]], complex
    )
    return grid, start, 1e-10 * max(abs(gen[:, 1]).max(), bus[:, 2].sum() * (len(gen) == 1))


def lightsim_flow(case: dict[str, Any], is_first: bool) -> Timed:
    """The first flow builds its matrix and orders it; a repeated one has both."""
    grid, start, tolerance = _lightsim(case)
    grid.deactivate_result_computation()
    grid.ac_pf(start.copy(), 30, tolerance)

    def timed() -> Any:
        if is_first:
            grid.tell_solver_need_reset()
        return abs(grid.ac_pf(start.copy(), 30, tolerance))

    return timed


def lightsim_series(net: Feeder, values: np.ndarray) -> Timed:
    from lightsim2grid.lightsim2grid_cpp import TimeSeriesCPP

    bus, branch, gen = np.zeros((net.size, 13)), np.zeros((len(net.km), 13)), np.zeros((1, 21))
    bus[:, [0, 1, 6, 7, 9]] = [[n + 1, 1 if n else 3, 1, 1, KV] for n in range(net.size)]
    bus[1:, 2:4] = np.outer(net.kw / 1e3, [1, TAN_PHI])
    z, b = Z1 * net.km / KV**2, 100e-9 * np.pi * C1 * net.km * KV**2
    branch[:, [0, 1, 2, 3, 4, 10]] = np.c_[net.start + 1, net.end + 1, z.real, z.imag, b, 1 + 0 * b]
    gen[0, :8] = 1, 0, 0, 999, -999, 1, 1, 1
    grid, start, _ = _lightsim(
        {"version": "2", "baseMVA": 1.0, "bus": bus, "gen": gen, "branch": branch}
    )
    series, p = TimeSeriesCPP(grid), values[..., 0] * net.kw / 1e3
    series.nb_thread, q, none = 1, TAN_PHI * p, np.zeros((len(p), 0))

    def timed() -> Any:
        series.compute_Vs(np.zeros((len(p), 1)), none, p, q, start.copy(), 50, 1e-7)
        return abs(series.get_voltages()).min(axis=0)

    return timed


def lightsim_outages(case: dict[str, Any], rows: np.ndarray, keeps_factor: bool) -> Timed:
    """The lowest voltage with each of these branches out."""
    from lightsim2grid.lightsim2grid_cpp import ContingencyAnalysisCPP

    grid, start, tolerance = _lightsim(case)
    base = grid.ac_pf(start, 30, tolerance)
    is_transformer = case["branch"][:, 8:10].any(axis=1)
    numbers = np.argsort(np.argsort(is_transformer, kind="stable"))[rows].tolist()  # lines first

    def timed() -> Any:
        analysis = ContingencyAnalysisCPP(grid)
        analysis.nb_thread = 1
        if keeps_factor:
            settings = analysis.get_algo_config()
            settings.int_params = [0, 2, 10, 4]
            analysis.set_algo_config(settings)
        analysis.add_multiple_n1(numbers)
        analysis.compute(base.copy(), 60, tolerance)
        places = {each[0]: place for place, each in enumerate(analysis.my_defaults())}
        return abs(analysis.get_voltages()).min(axis=1)[[places[each] for each in numbers]]

    return timed


def _pandapower_flow(net: Feeder) -> Any:
    import pandapower as pp

    grid = pp.create_empty_network()
    pp.create_buses(grid, net.size, KV)
    pp.create_ext_grid(grid, 0)
    pp.create_lines_from_parameters(
        grid, net.start, net.end, net.km, Z1.real, Z1.imag, C1, AMPACITY / 1e3
    )
    pp.create_loads(grid, np.arange(1, net.size), net.kw / 1e3, TAN_PHI * net.kw / 1e3)
    pp.runpp(grid, numba=False, lightsim2grid=False)
    return grid.res_bus.vm_pu


if __name__ == "__main__":
    small = grow(30)
    if sys.argv[1] == "pandapower":
        voltages = _pandapower_flow(small)
    else:
        voltages = _grid_model(small).calculate_power_flow()["node"]["u_pu"]
    print("u_min_pu", min(voltages))
