"""Measured batches, and what a set of kinetics predicts for them."""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from flowsim import SpecificationError, Stream
from flowsim.errors import listing, located, unknown_name
from flowsim.quantities import LENGTH, TEMPERATURE, TIME, magnitude_of
from flowsim.streams.sizes import read_distribution
from flowsim.support.numerics import Array
from flowsim.support.parameters import Parameter, is_series, listed, read_arguments
from flowsim.units.population.batch import BatchCrystallizer
from flowsim.units.population.dynamics import Course
from flowsim.units.population.kinetics import Kinetics
from flowsim.units.population.vessel import Vessel

SIZE_FIGURES = ("L43", "L10", "L50", "L90")
_MEASURED: dict[str, Parameter[Any]] = {
    "concentration": Parameter(above=0),
    **dict.fromkeys(SIZE_FIGURES, Parameter(LENGTH, above=0)),
}
_LAB_CHARGE = ("seeds", "seed_ratio", "antisolvent")
_KEYS = ("name", "time", "T", *_MEASURED, *_LAB_CHARGE, "charge", "addition", "dosing", "evaporation")
_MOST_RUNS = 100
# In K and as a share: a point that lies this near to the line between its neighbours is no corner.
_STRAIGHT = 1e-3, 1e-5


def read_runs(runs: object, vessel: Vessel) -> list[BatchRun]:
    """From a path, or a list of paths and mappings. A mapping with "file" adds its other entries to the file's runs."""
    found: list[Mapping[str, Any]] = []
    for entry in listed("the runs", runs, _MOST_RUNS) if is_series(runs) else [runs]:
        given = {"file": entry} if isinstance(entry, str | os.PathLike) else entry
        if not isinstance(given, Mapping):
            raise SpecificationError(f"give each run as a mapping or the path of a file, not {entry!r}")
        rest = {key: value for key, value in given.items() if key != "file"}
        found += [{**run, **rest} for run in _in_file(given["file"], vessel)] if "file" in given else [given]
    read = []
    for number, run in enumerate(listed("the runs", found, _MOST_RUNS), 1):
        with located(name := f"run {run.get('name', number)}"):
            read.append(BatchRun(name, run, vessel))
    return read


def _in_file(path: Any, vessel: Vessel) -> Iterable[Mapping[str, Any]]:
    if (read := getattr(vessel.thermo, "_read_batch_runs", None)) is None:
        raise SpecificationError("under a package of your own, read the file with flowsim.thermo.files.read_batch_runs")
    runs: Iterable[Mapping[str, Any]] = read(
        path, next(p for p in vessel.solids[0].parts if p not in vessel.thermo.solvents)
    )
    return runs


class BatchRun:
    """One run. `measured` has, for each figure, the indices of its samples and their values."""

    def __init__(self, name: str, given: Mapping[str, Any], vessel: Vessel) -> None:
        for key in given.keys() - set(_KEYS):
            raise unknown_name("figure", key, _KEYS)
        for key in ("time", "T"):
            if key not in given:
                raise SpecificationError(f"it lacks {key}")
        self.name, self._given, self._vessel = name, given, vessel
        with located("time"):
            if not is_series(given["time"]):
                raise SpecificationError(f'give a list, like ["0 min", "10 min"], not {given["time"]!r}')
            self.times = [Parameter(TIME, minimum=0).read(time) for time in listed("the samples", given["time"])]
            if not self.times or self.times != sorted(self.times) or not self.times[-1]:
                raise SpecificationError("the times must rise, from the moment of seeding; keep runs apart by name")
        self.measured = {key: found for key in _MEASURED if (found := self._series(key, _MEASURED[key]))}
        if not self.measured:
            raise SpecificationError(f"it has no measurements; give some of {listing(_MEASURED)}")
        self._settings = {key: given[key] for key in ("T", "dosing", "evaporation") if key in given}
        if is_series(given["T"]):
            kelvins = self._corners(self._series("T", Parameter(TEMPERATURE)), _STRAIGHT[0])
            self._settings["T"] = {time: f"{kelvin!r} K" for time, kelvin in kelvins.items()}
        self.is_charge_known = "charge" in given
        """If not, the first concentration is fitted too, since it is no more exact than the others."""
        self._charge, self._addition = self._streams() if self.is_charge_known else self._from_the_samples()
        if error := vessel.unsized(self._charge.plus(self._addition or self._charge)):
            raise error
        self.unit(vessel.crystals[0].kinetics)  # So that a bad setting is refused now, under this run's name.

    def _series(self, key: str, parameter: Parameter[Any]) -> dict[int, float]:
        if (values := self._given.get(key)) is None:
            return {}
        with located(key):
            if not is_series(values) or len(values := listed("the samples", values)) != len(self.times):
                raise SpecificationError(f"give a list of {len(self.times)}, one for each time, with None for a gap")
            return {index: parameter.read(value) for index, value in enumerate(values) if not _is_gap(value)}

    def _corners(self, values: Mapping[int, float], straight: float) -> dict[str, float]:
        """A profile of the samples, without those on a straight line, each of which would cost a step."""
        points = {self.times[index]: value for index, value in values.items()}
        times, found = np.array(list(points)), np.array(list(points.values()))
        kept, last = [0][: len(times)], len(times) - 1
        for end in range(2, len(times)):
            span = slice(kept[-1], end + 1)
            chord = np.interp(times[span], times[[kept[-1], end]], found[[kept[-1], end]])
            if np.abs(chord - found[span]).max() > straight:
                kept.append(end - 1)
        return {f"{float(times[index])!r} s": float(found[index]) for index in kept + [last] * bool(kept)}

    def _streams(self) -> tuple[Stream, Stream | None]:
        if extra := [key for key in _LAB_CHARGE if key in self._given]:
            raise SpecificationError(f"the charge says all that {listing(extra)} would; leave out one or the other")
        admitted = self._vessel.thermo._admitted
        with located("charge"):
            charge = admitted(self._given["charge"], None)
        with located("addition"):
            return charge, None if self._given.get("addition") is None else admitted(self._given["addition"], None)

    def _from_the_samples(self) -> tuple[Stream, Stream | None]:
        """For 1 kg of solvent at first."""
        thermo, solid, given = self._vessel.thermo, self._vessel.solids[0], self._given
        solutes = [part for part in solid.parts if part not in thermo.solvents]
        if self.times[0] or 0 not in self.measured.get("concentration", ()) or len(solutes) != 1 or "addition" in given:
            raise SpecificationError(
                "give the concentration at time zero. A liquor of several solutes, or an addition, needs the charge"
                " as a Stream"
            )
        if ("seeds" in given) != ("seed_ratio" in given):
            raise SpecificationError("give seeds, their sizes, and seed_ratio, their kg per kg of solvent, together")
        shares = self._series("antisolvent", Parameter(minimum=0, maximum=0.999))
        if (len(thermo.solvents) > 1 or shares) and not (len(thermo.solvents) == 2 and 0 in shares):
            raise SpecificationError(
                "give the antisolvent's fraction of two solvents from time zero, or the charge as a Stream"
            )
        first, empty = shares.get(0, 0.0), thermo.empty_stream()
        liquid = {
            **dict(zip(thermo.solvents, (1 - first, first), strict=False)),
            solutes[0]: self.measured["concentration"][0],
        }
        charge = empty.replace(liquid=liquid)
        if "seeds" in given:
            (ratio,) = read_arguments(Parameter(above=0), seed_ratio=given["seed_ratio"])
            with located("seeds"):
                charge = charge.replace(solid={solid: ratio}).with_sizes({solid: read_distribution(given["seeds"])})
        added = {index: (share - first) / (1 - share) for index, share in shares.items()}
        if not any(added.values()):
            return charge, None
        if (amounts := list(added.values())) != sorted(amounts):
            raise SpecificationError("antisolvent: its fraction can only rise")
        self._settings["dosing"] = self._corners(
            {index: one / amounts[-1] for index, one in added.items()}, _STRAIGHT[1]
        )
        return charge, empty.replace(liquid={thermo.solvents[1]: amounts[-1]})

    def unit(self, kinetics: Kinetics) -> BatchCrystallizer:
        return BatchCrystallizer("batch", duration=f"{self.times[-1]!r} s", kinetics=kinetics, **self._settings)

    def course(self, kinetics: Kinetics, stronger: float = 0.0) -> Course:
        """With the charge's solute multiplied by exp(`stronger`)."""
        solvents = self._vessel.thermo.solvents
        liquid = {
            s: flow * (1 if s in solvents else math.exp(stronger)) for s, flow in self._charge.liquid_flows.items()
        }
        return self.unit(kinetics)._course(self._charge.replace(liquid=liquid), self._addition, self._vessel.thermo)

    def misses(self, kinetics: Kinetics, stronger: float = 0.0) -> Array:
        """ln of each prediction over its measurement, in the order of `measured`."""
        with located(self.name):
            course = self.course(kinetics, stronger)
            figures = {index: self._predicted(course, index) for index in set().union(*self.measured.values())}
        pairs = [
            (figures[index][key], value) for key, values in self.measured.items() for index, value in values.items()
        ]
        return np.log([predicted / value for predicted, value in pairs])

    def _predicted(self, course: Course, index: int) -> dict[str, float]:
        balance, _, state, rates = course.at(self.times[index])
        moments = balance.moments(state)[0]
        figures = {"concentration": self._vessel.concentration(rates.slurry), **dict.fromkeys(SIZE_FIGURES, math.nan)}
        if moments[3] > 0:
            figures["L43"] = moments[4] / moments[3]
            if wanted := [key for key in SIZE_FIGURES[1:] if index in self.measured.get(key, ())]:
                sizes = balance.sized(rates.slurry, course.classes_at(self.times[index])).sizes[self._vessel.solids[0]]
                figures |= {key: getattr(sizes, key).m_as("m") for key in wanted}
        return figures

    def kinds(self) -> Sequence[str]:
        """What each of `misses` is of."""
        return [key for key, values in self.measured.items() for _ in values]


def _is_gap(value: object) -> bool:
    number = magnitude_of(value)
    return value is None or (isinstance(number, numbers.Real) and math.isnan(number))
