"""Putting forecasts and observations on the scale that they are scored on."""

from dataclasses import dataclass

import numpy as np

from ingest.base.errors import UsageError
from ingest.base.output_types import QUANTILE
from scoring.forecasts.blocks import Block
from scoring.forecasts.selection import Selection
from scoring.metrics.arrays import Floats, Ints
from scoring.metrics.quantile import round_outward
from scoring.observed.populations import populations
from scoring.request.account import NO_POPULATION, Account, Reason, noted, off_the_scale
from scoring.request.scales import NATURAL, Scale
from scoring.request.session import Session


def rescaled(scale: Scale, values: Floats, population: Floats) -> Floats:
    """NaN for a value that has no place on the scale. The logarithm of 0 is minus infinity."""
    if scale.per_people:
        values = values / population * scale.per_people
    if scale.function:
        shifted = values + scale.offset
        with np.errstate(divide="ignore"):
            values = getattr(np, scale.function)(np.where(shifted < 0, np.nan, shifted))
        values = values / np.log(scale.base) if scale.base else values
    return values


@dataclass(frozen=True)
class Rescaling:
    """A scale, made ready for the tasks of one selection."""

    scale: Scale
    population: Floats
    rounds_outward: bool
    account: Account

    @property
    def reason(self) -> Reason:
        """Why an observation may have no place on this scale."""
        return NO_POPULATION if self.scale.per_people else off_the_scale(self.scale.name)

    def observations(self, numbers: Floats) -> Floats:
        return rescaled(self.scale, numbers, self.population)

    def forecasts(self, block: Block, task: Ints) -> Floats:
        """A value that the scale cannot take counts as 0, so that no bad forecast vanishes."""
        values = block.values
        if self.rounds_outward:
            values = round_outward(values, np.array(block.ids))
        if self.scale.function:
            values = np.where(values + self.scale.offset < 0, 0, values)
        return rescaled(self.scale, values, self.population[task][:, None])


def rescaling_for(session: Session, selection: Selection) -> Rescaling:
    scale, target, account = session.request.scale, selection.target, Account()
    population = np.full(len(selection.tasks), np.nan)
    if rounds_outward := session.request.round_quantiles and target.scored_as is QUANTILE:
        account += noted("Quantiles are rounded outward.")
    if target.scored_as.is_probability and scale != NATURAL:
        what = "Shares" if target.share_types else "Probabilities"
        account += noted(f"{what} have no scale, so --scale {scale.name} does not apply.")
        scale = NATURAL
    if scale.per_people:
        unit = session.workspace.profile.target(target.name).unit
        if unit != "count":
            raise UsageError(
                f"--scale {scale.name} is for counts, but '{target.name}' is a {unit}."
            )
        population, of_populations = populations(session.workspace, selection.tasks)
        account += of_populations
        if np.isnan(population).all():
            raise UsageError(
                f"--scale {scale.name} needs populations, and the hub has none for these "
                "locations. Name a table with `location` and `population` in a profile's "
                "location_files."
            )
    return Rescaling(scale, population, rounds_outward, account)
