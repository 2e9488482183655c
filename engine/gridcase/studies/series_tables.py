"""The result of a time series, and its steps as CSV."""

from collections.abc import Iterator

import numpy as np

from gridcase.arrays import Array, Floats, Indices, Number, marked
from gridcase.network.phase_branches import LINKS
from gridcase.network.stepping import Stepper
from gridcase.network.timeline import Timeline
from gridcase.network.unbalanced import DEVICES
from gridcase.numerics.linear import accumulate
from gridcase.numerics.series import SETTLED, Readings
from gridcase.physics.losses import energy, peak_hours
from gridcase.result.tables import TOTAL, Column, Table, text_column, totals
from gridcase.result.writers import csv_line
from gridcase.studies.display import units_of
from gridcase.studies.flow_tables import extreme
from gridcase.studies.rows import Rows, branch_rows, bus_rows, rows_of
from gridcase.studies.tally import Peak, Tally

_MOST_RUNS = 50


def _placed(values: Array, rows: Indices, size: int) -> Array:
    whole = np.zeros(size, values.dtype)
    whole[rows] = values
    return whole


class SeriesTables:
    def __init__(self, stepper: Stepper, timeline: Timeline, tally: Tally) -> None:
        self.stepper, self.timeline, self.tally = stepper, timeline, tally
        self.network, self.panel, self.units = (
            stepper.network,
            stepper.panel,
            units_of(stepper.network.case),
        )
        self.solved, self.base = tally.course("solved"), stepper.wiring.base_power
        self.duration = timeline.seconds * int(self.solved.sum())
        self._load, self._loss = (
            tally.course(key)[self.solved] * self.base for key in ("load", "loss")
        )
        self._noise = self.network.nodal.noise(10 * abs(tally.course("fed")[:, self.solved]).max())
        self._totals: dict[str, Column] = {}

    def all(self) -> dict[str, Table]:
        tables = {"bus": self._buses(), **dict(self._branches()), **dict(self._devices())}
        return tables | {
            "duration_curve": self._curve(),
            "unsolved": self._unsolved(),
            TOTAL: self._total(),
        }

    def _when(self, steps: Indices, present: Array) -> Column:
        used, place = np.unique(steps, return_inverse=True)
        labels = np.array([self.timeline.label(step) for step in used.tolist()], object)
        return Column(labels[place], present=present)

    def _energy(self, summed: Number, loss: bool = False, **options: Number) -> Column:
        prefix, noise = (
            (self.units.loss, self._noise / 1e3) if loss else (self.units.power, self._noise)
        )
        joules = energy(summed * self.base, self.timeline.seconds)
        return Column(
            joules, f"{prefix}Wh", noise=energy(noise * self.base, self.duration), **options
        )

    def _hours(self, rows: Rows, count: Floats, present: Array) -> Column:
        return rows.column(count * self.timeline.seconds, "h", present=present)

    def _buses(self) -> Table:
        buses, at, size = self.network.buses, self.panel.buses, len(self.network.buses.un)
        rows, columns = bus_rows(buses, marked(at, size)), {}
        for key, name, sign, bound in (
            ("u_min", "low", -1, buses.u_min),
            ("u_max", "high", 1, buses.u_max),
        ):
            value, step = (_placed(each, at, size) for each in self.tally.peaks[name])
            limit, volts = {name: bound * buses.un}, sign * value * buses.un
            columns[key] = rows.column(
                volts, self.units.voltage, relative=f"{key}_pu", noise=SETTLED * buses.un, **limit
            )
            columns[f"{key}_pu"] = rows.column(sign * value, "pu", noise=SETTLED)
            columns[f"{key}_at"] = self._when(step, rows.on)
            _, bus = extreme(rows.names, value.round(8), rows.on)
            row = buses.index[bus.values[0]]
            self._totals[f"{key}_pu"] = Column(sign * value[row], "pu", noise=SETTLED)
            self._totals |= {
                f"{key}_bus": bus,
                f"{key}_at": text_column([self.timeline.label(int(step[row]))]),
            }
        is_limited = ~np.isnan(buses.u_min) | ~np.isnan(buses.u_max)
        columns["time_beyond"] = self._hours(
            rows, _placed(self.tally.sums["u_beyond"], at, size), is_limited
        )
        share = _placed(1 - self.tally.worst_week, at, size)
        columns["week_in_band"] = rows.column(share, "%", present=~np.isnan(share), low=0.95)
        return rows.table(**columns)

    def _branches(self) -> Iterator[tuple[str, Table]]:
        network, panel, sums = self.network, self.panel, self.tally.sums
        for title, span, rows in branch_rows(network.case, network.spans, network.nodal):

            def own(values: Array, group: str = title, size: int = len(span.names)) -> Array:
                return _placed(values[panel.groups[group]], panel.rows[group], size)

            lost, idle, on = own(sums["taken"]), own(sums["taken"], f"{title} idle"), rows.on
            columns = {"energy": self._energy(own(sums["sent"]), present=on)}
            apart = {"load_loss": lost - idle, "no_load_loss": idle} if idle.any() else {}
            for key, each in ({"loss": lost} | apart).items() if title != "switch" else ():
                columns[f"energy_{key}"] = self._energy(each, True, present=on)
            peak, step = map(own, self.tally.peaks["peak"])
            allowed = _placed(panel.allowed[title], panel.rows[title], len(on))
            noise = self._noise * network.buses.base_current[network.branches.end[span.arms[0]]]
            if title in LINKS:
                columns["i_max"] = rows.column(peak, "A", noise=noise)
            is_rated = allowed > 0
            noise = (
                noise / allowed
                if title in LINKS
                else self._noise / network.branches.rated_start[span.arms[0]]
            )
            columns["loading_max"] = rows.column(
                peak / allowed, "%", present=is_rated, high=1.0, noise=noise
            )
            shown = columns.get("i_max", columns["loading_max"])
            columns["peak_at"] = self._when(step, shown.present & (shown.values > 0))
            columns["time_beyond"] = self._hours(rows, own(sums["overloaded"]), is_rated)
            yield title, rows.table(**columns, **self._taps(title))

    def _taps(self, title: str) -> dict[str, Column]:
        regulators, changers = self.stepper.regulators, self.panel.changers
        if title not in regulators.tables or not len(changers):
            return {}
        taps = self.tally.course("taps")[:, self.solved].astype(int)
        found = {"tap_min": taps.min(axis=1), "tap_max": taps.max(axis=1)}
        found["tap_moves"] = abs(np.diff(taps)).sum(axis=1)
        on, size = regulators.by_table(regulators.active)[title], len(regulators.keys)
        columns = {
            key: Column(regulators.by_table(_placed(each, changers, size))[title], present=on)
            for key, each in found.items()
        }
        stuck = regulators.by_table(self.tally.sums["stuck"] * self.timeline.seconds)[title]
        return columns | {"time_at_limit": Column(stuck, "h", present=on)}

    def _devices(self) -> Iterator[tuple[str, Table]]:
        network, device = self.network, self.stepper.wiring.device
        ends = np.cumsum([len(network.devices[title].bus) for title in DEVICES])
        drawn = accumulate(device, self.tally.sums["drawn"][: len(device)], ends[-1])
        fed, at = self.tally.course("fed")[:, self.solved], self.panel.rows["source"]
        count = len(network.sources.bus)
        sums = {"source": _placed(fed.sum(axis=1), at, count)}
        sums |= dict(zip(DEVICES, np.split(drawn, ends[:-1]), strict=True))
        for title, summed in sums.items():
            group = network.devices[title]
            rows = rows_of(group.names, network.is_on(group), in_service=group.in_service)
            columns = {
                "energy": self._energy(-summed if title == "generator" else summed, present=rows.on)
            }
            for key, each in (
                (("p_min", fed.min(axis=1)), ("p_max", fed.max(axis=1)))
                if title == "source"
                else ()
            ):
                watts, noise = _placed(each, at, count) * self.base, self._noise * self.base
                columns[key] = rows.column(watts, f"{self.units.power}W", noise=noise)
            yield title, rows.table(**columns)

    def _powers(self, load: Floats, loss: Floats, end: str = "") -> dict[str, Column]:
        noise = self._noise * self.base
        return {
            f"p_load{end}": Column(load, f"{self.units.power}W", noise=noise),
            f"p_loss{end}": Column(loss, f"{self.units.loss}W", noise=noise / 1e3),
        }

    def _curve(self) -> Table:
        """The load and the loss that are met or passed for each share of the time."""
        percent = np.arange(0, 101, 5)
        places = (-(-percent * len(self._load) // 100) - 1).clip(0)
        columns = self._powers(*(np.sort(each)[::-1][places] for each in (self._load, self._loss)))
        return Table(
            [*map(str, percent)],
            {"duration": Column(percent / 100 * self.duration, "h"), **columns},
        )

    def _unsolved(self) -> Table:
        runs = np.flatnonzero(np.diff(np.r_[True, self.solved, True])).reshape(-1, 2)[:_MOST_RUNS]
        names = [self.timeline.label(first) for first in runs[:, 0].tolist()]
        return Table(
            names, {"duration": Column(np.diff(runs).ravel() * self.timeline.seconds, "h")}
        )

    def _total(self) -> Table:
        load, loss, steps = self._load, self._loss, np.flatnonzero(self.solved)
        idle, seconds = self.tally.course("idle")[self.solved] * self.base, self.timeline.seconds
        missed = (len(self.solved) - len(steps)) * seconds
        columns = {
            "duration": Column(self.duration, "h"),
            "time_unsolved": Column(missed, "h", high=0.0, present=missed > 0),
            "energy": self._energy(load.sum() / self.base),
            "energy_loss": self._energy(loss.sum() / self.base, True),
        }
        if idle.any():
            columns["energy_load_loss"] = self._energy((loss - idle).sum() / self.base, True)
            columns["energy_no_load_loss"] = self._energy(idle.sum() / self.base, True)
        if load.sum() > 0:
            columns["energy_loss_percent"] = Column(
                columns["energy_loss"].values / energy(load.sum(), seconds), "%"
            )
            columns["energy_loss"].relative = "energy_loss_percent"
        columns |= self._powers(load.max(), loss.max(), "_max")
        columns["peak_at"] = self._when(
            Peak.of(load[None], steps).step, load.max(keepdims=True) > 0
        )
        for key, course in (("peak_hours", load), ("loss_hours", loss - idle)):
            hours = peak_hours(energy(course.sum(), seconds), course.max())
            columns[key] = Column(hours, "h", present=course.max() > self._noise * self.base)
        return totals(**columns, **self._totals)


def step_columns(
    stepper: Stepper, readings: Readings, tally: Tally
) -> Iterator[tuple[list[str], Floats]]:
    """Headings, with a row of values for each."""
    network, panel, base = stepper.network, stepper.panel, stepper.wiring.base_power
    yield (
        ["total.p_load [W]", "total.p_loss [W]"],
        np.array([tally.course("load"), tally.course("loss")]) * base,
    )
    sources = [network.sources.names[row] for row in panel.rows["source"]]
    yield [f"source.{name}.p [W]" for name in sources], tally.course("fed") * base
    voltages = (
        {"u": readings.low}
        if stepper.wiring.nodes.shape[1] == 1
        else {"u_min": readings.low, "u_max": readings.high}
    )
    for key, each in voltages.items():
        names = [f"bus.{network.buses.names[bus]}.{key} [V]" for bus in panel.buses]
        yield names, each[: len(names)] * network.buses.un[panel.buses, None]
    for title in panel.allowed:
        group, names = (
            panel.groups[title],
            [network.spans[title].names[row] for row in panel.rows[title]],
        )
        key, size = ("i [A]", 1) if title in LINKS else ("loading [%]", 100)
        has = np.full(len(names), title in LINKS) | (panel.allowed[title] > 0)
        yield (
            [f"{title}.{name}.{key}" for name in np.array(names, object)[has]],
            readings.peak[group][has] * size,
        )
        yield [f"{title}.{name}.p_loss [W]" for name in names], readings.taken[group] * base
    keys = [stepper.regulators.keys[row] for row in panel.changers]
    yield [f"{title}.{name}.tap" for title, name in keys], tally.course("taps")


def step_lines(
    stepper: Stepper, timeline: Timeline, readings: Readings, tally: Tally, first: int
) -> str:
    """A step with no solution has its time and no numbers."""
    headings, blocks = zip(*step_columns(stepper, readings, tally), strict=True)
    values = np.concatenate(blocks).T
    form, blank = ",%.8g" * values.shape[1] + "\n", "," * values.shape[1] + "\n"
    lines = [csv_line(["time", *(name for names in headings for name in names)])] * (first == 0)
    for step, (row, is_solved) in enumerate(
        zip(values.tolist(), readings.solved, strict=True), first
    ):
        lines.append(timeline.label(step) + (form % tuple(row) if is_solved else blank))
    return "".join(lines)
