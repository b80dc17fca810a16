"""The scales that forecasts can be scored on: one row for each."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Scale:
    name: str
    heading: str = ""
    """What follows the output type in a result's heading."""
    caption: str = ""
    """What a plot says of it."""
    function: str | None = None
    """NumPy's name for the transformation, which is defined for values from 0 up."""
    offset: float = 0
    """What is added first."""
    base: float | None = None
    """Of a logarithm that is not the natural one."""
    per_people: int | None = None
    """Values are divided by the population, and multiplied by this."""


NATURAL = Scale("natural")
SCALES = {
    scale.name: scale
    for scale in (
        NATURAL,
        Scale("log", "on log(x + 1)", "log(x + 1) scale", function="log1p"),
        Scale("sqrt", "on square roots", "square-root scale", function="sqrt"),
        Scale("per100k", "per 100,000", "per 100,000", per_people=100_000),
    )
}
