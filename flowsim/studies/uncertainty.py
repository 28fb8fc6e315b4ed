"""How uncertain inputs spread the metrics, by seeded sampling."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, cast

import numpy as np

from flowsim.errors import FlowsimError, SpecificationError, located
from flowsim.studies.distributions import Distribution
from flowsim.studies.model import Source
from flowsim.studies.sweeps import MOST_CASES, sweep
from flowsim.studies.table import Table
from flowsim.support.axes import Axis
from flowsim.support.literal import printable
from flowsim.support.named import Metric
from flowsim.support.numerics import Array
from flowsim.support.parameters import is_series, listed, one_of, read_count

# Each input's own effect is fitted with a polynomial of this degree, so that it need not be monotonic.
_DEGREE = 3


@dataclass(frozen=True)
class Uncertainty:
    """The samples of an uncertainty study, one to a row of `table`.

    The statistics raise if any sample failed, since the rest are then biased. `skip_failures=True` takes the rest.
    """

    table: Table
    inputs: tuple[Axis, ...]

    def percentiles(
        self, metric: str, percents: Iterable[float] = (5, 50, 95), *, skip_failures: bool = False
    ) -> dict[float, Metric]:
        axis, _, values = self._samples(metric, skip_failures)
        wanted = listed("the percents", percents if is_series(percents) else [cast(float, percents)])
        if not all(isinstance(percent, Real) and 0 <= float(percent) <= 100 for percent in wanted):
            raise SpecificationError(f"percents run from 0 to 100, not {wanted}")
        return {percent: axis.figure(float(np.percentile(values, percent))) for percent in wanted}

    def ranking(self, metric: str, *, skip_failures: bool = False) -> dict[str, float]:
        """The fraction of the metric's variance that each input causes alone, largest first.

        These estimate first-order Sobol indices. What they leave of 1 is due to interactions.
        """
        _, inputs, values = self._samples(metric, skip_failures)
        if len(values) < (needed := 2 * (_DEGREE * len(self.inputs) + 1)):
            raise SpecificationError(f"ranking {len(self.inputs)} inputs needs {needed} samples, not {len(values)}")
        if values.std() <= 1e-8 * np.abs(values).max():
            return dict.fromkeys((axis.name for axis in self.inputs), 0.0)
        powers = ((inputs - inputs.mean(axis=0)) / inputs.std(axis=0))[:, :, None] ** np.arange(1, _DEGREE + 1)
        powers -= powers.mean(axis=0)
        weights = np.linalg.lstsq(powers.reshape(len(values), -1), values - values.mean(), rcond=None)[0]
        shares = (powers * weights.reshape(-1, _DEGREE)).sum(axis=2).var(axis=0) / values.var()
        return {self.inputs[index].name: float(shares[index]) for index in np.argsort(-shares, kind="stable")}

    def _samples(self, metric: str, skip_failures: bool) -> tuple[Axis, Array, Array]:
        rows = [row for row in self.table if row.ok and np.isfinite(getattr(m := row.metrics[metric], "magnitude", m))]
        missing = len(self.table) - len(rows)
        if not rows or (missing and not skip_failures):
            reason = next((f", the first since {row.reason}" for row in self.table.failures), "")
            raise FlowsimError(
                f"{missing} of {len(self.table)} samples give no {metric}{reason}."
                " Narrow the inputs, or pass skip_failures=True to describe only those that solved"
            )
        axis = Axis.like(metric, rows[0].metrics[metric])
        inputs = np.array([[each.number(row.parameters[each.name]) for each in self.inputs] for row in rows])
        return axis, inputs, np.array([axis.number(row.metrics[metric]) for row in rows])

    def __str__(self) -> str:
        from flowsim.support.text import figure_text, text_table

        lines, solved = [], [row for row in self.table if row.ok]
        notes = [f"{len(self.table)} samples{', interrupted' * self.table.interrupted}."]
        for metric in solved[0].metrics if solved else ():
            try:
                spread, ranking = self.percentiles(metric, skip_failures=True), self.ranking(metric, skip_failures=True)
            except FlowsimError as error:
                lines.append([metric, str(error)])
                continue
            if lacking := len(solved) - len(self._samples(metric, skip_failures=True)[2]):
                notes.append(f"{lacking} that solved give no {metric}, which biases its figures.")
            causes = ", ".join(f"{name} {share:.0%}" for name, share in ranking.items() if share >= 0.005)
            lines.append([metric, causes, *map(figure_text, spread.values())])
        if failed := self.table.failures:
            notes.append(f"{len(failed)} failed and are left out, which biases the rest; the first: {failed[0].reason}")
        text = " ".join(notes)
        if warned := [row for row in solved if row.warnings]:
            text += f"\nwarning in {len(warned)} samples, the first: {printable(warned[0].warnings[0])}"
        table = text_table(["metric", "variance due to", "5 %", "50 %", "95 %"], lines, 2)
        return "\n\n".join(filter(None, [table, text]))


def uncertainty(
    source: Source,
    inputs: Mapping[str, Distribution],
    samples: int = 256,
    *,
    sampler: str = "sobol",
    seed: int = 0,
    **options: Any,
) -> Uncertainty:
    """Solve at independent samples of the inputs, by "sobol" or "latin" hypercube. `options` go to `sweep`."""
    from scipy.stats import qmc

    with located("sampler"):
        one_of("sobol", "latin")(sampler)
    samples, seed = read_count("samples", samples, 2, MOST_CASES), read_count("seed", seed, 0, 2**63)
    if sampler == "sobol" and samples & (samples - 1):
        raise SpecificationError(
            f'Sobol samples come in powers of two: take {1 << samples.bit_length()}, or sampler="latin"'
        )
    if not isinstance(inputs, Mapping) or not inputs or not all(isinstance(d, Distribution) for d in inputs.values()):
        raise SpecificationError('give distributions by name, like {"cool.T": Normal("20 degC", "1 K")}')
    engine = qmc.Sobol(len(inputs), rng=seed) if sampler == "sobol" else qmc.LatinHypercube(len(inputs), rng=seed)
    shares = engine.random(samples).T.tolist()
    columns = dict(inputs[name].quantiles(name, column) for name, column in zip(inputs, shares, strict=True))
    cases = [{axis.name: axis.setting(numbers[index]) for axis, numbers in columns.items()} for index in range(samples)]
    return Uncertainty(sweep(source, cases, **options), tuple(columns))
