"""Putting forecasts and observations on the scale that they are scored on."""

import numpy as np
import pandas as pd

from ingest.errors import UsageError
from ingest.workspace import Workspace
from scoring.about import About
from scoring.arrays import Floats, Ints
from scoring.blocks import Block
from scoring.metrics.quantile import round_outward
from scoring.observed.outcomes import NO_POPULATION, Outcomes
from scoring.observed.populations import populations
from scoring.options import Request

NEGATIVE = "negative, so not on the log scale"


class Scale:
    def __init__(
        self, workspace: Workspace, request: Request, tasks: pd.DataFrame, about: About
    ) -> None:
        self.name, self._workspace = request.scale, workspace
        self._population = np.full(len(tasks), np.nan)
        self._rounds = request.round_quantiles and about.output_type == "quantile"
        if self._rounds:
            about.note("Quantiles are rounded outward.")
        if about.output_type.startswith(("pmf", "cdf")) and self.name != "natural":
            about.note(f"Probabilities have no scale, so --scale {self.name} does not apply.")
            self.name = "natural"
        about.scale = self.name
        if self.name == "per100k":
            unit = workspace.profile.target(about.target).unit
            if unit != "count":
                raise UsageError(
                    f"--scale per100k is for counts, but '{about.target}' is a {unit}."
                )
            self._population = populations(workspace, tasks, about)
            if np.isnan(self._population).all():
                raise UsageError(
                    "--scale per100k needs populations, and the hub has none for these locations. "
                    "Name a table with `location` and `population` in a profile's location_files."
                )

    def _apply(self, values: Floats, population: Floats) -> Floats:
        if self.name == "log":
            return np.asarray(np.log1p(np.where(values < 0, np.nan, values)))
        return np.asarray(values / population * 100_000) if self.name == "per100k" else values

    def observations(self, outcomes: Outcomes) -> Floats:
        """Rescale, and leave out the tasks that cannot be."""
        scaled = self._apply(outcomes.number, self._population)
        if self.name != "natural":
            reason = NEGATIVE if self.name == "log" else NO_POPULATION
            outcomes.reasons.leave_out(np.isnan(scaled), reason)
        return scaled

    def forecasts(self, block: Block, task: Ints) -> Floats:
        """Rescale a block's values. Negative ones become NaN on the log scale."""
        values = round_outward(block.values, np.array(block.ids)) if self._rounds else block.values
        return self._apply(values, self._population[task][:, None])

    def of_tasks(self, tasks: pd.DataFrame, values: Floats) -> Floats:
        """Rescale values that belong to other tasks than the selected ones."""
        return self._apply(values, populations(self._workspace, tasks, About()))
