"""The kinds of plot, apart from the code that draws them so that `--help` can list them."""

KINDS = {
    "leaderboard": "Relative skill, with intervals",
    "parts": "WIS or CRPS split into underprediction, dispersion and overprediction",
    "fans": "Forecast intervals over the observed curve",
    "coverage": "Nominal against observed coverage",
    "pit": "Where the observations fall in the forecast distributions",
    "horizons": "Scores and skill by horizon",
    "locations": "Skill by location, as a heat map",
    "time": "Skill over time, under the epidemic curve",
    "rate-change": "Rate-change probabilities against outcomes, and their reliability",
    "revisions": "How far the truth was revised, by location and week",
}
OF_SCORES_ALONE = ("leaderboard", "parts", "coverage", "horizons", "locations")
