"""A hub's week as a page of Markdown. Whatever text comes from the hub is escaped."""

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from ingest.base.errors import counted, listing
from ingest.base.weeks import Window
from ingest.cli.formats import markdown_text
from ingest.hub.geography import Geography
from scoring.analyses.submissions import EXPECTED_FOR_WEEKS
from scoring.analyses.summary.observed import MUCH_REVISED, RECENT_WEEKS, Revisions, series_columns
from scoring.analyses.summary.outlook import RISE, Outlook
from scoring.analyses.summary.standing import Standing
from scoring.analyses.summary.week import Week
from scoring.ranking.display import (
    few_tasks,
    leaderboard_cells,
    ranking_metric,
    skill_column,
    spelled_out,
)

_MOST_ROWS, _MOST_MOVES = 10, 5
_STATES = {
    "complete": "Complete",
    "partial": "Some of the tasks",
    "other tasks": "Only other tasks or targets",
    "late": "Too late to count",
    "unreadable": "A file that cannot be read",
    "no file": f"Missing, though they submitted in the {EXPECTED_FOR_WEEKS} weeks before",
}


def _table(cells: Mapping[str, Sequence[str]], left: int = 1) -> str:
    """The first `left` columns are flush left."""
    rules = ["---" if position < left else "---:" for position in range(len(cells))]
    rows = (map(markdown_text, row) for row in zip(*cells.values(), strict=True))
    return "\n".join(f"| {' | '.join(row)} |" for row in (map(markdown_text, cells), rules, *rows))


def _bullets(groups: Mapping[str, Iterable[str]]) -> str:
    named = {label: list(names) for label, names in groups.items()}
    return "\n".join(
        f"- **{label} ({len(names)}):** {markdown_text(listing(names, len(names)))}"
        for label, names in named.items()
        if names
    )


def _amount(value: float) -> str:
    if pd.isna(value):
        return ""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{float(f'{value:.3g}'):g}"


def _changes(before: pd.Series, after: pd.Series) -> list[str]:
    def change(old: float, new: float) -> str:
        if pd.isna(old):
            return ""
        return f"{round(100 * (new - old) / abs(old)):+,}%" if old else "from 0"

    return list(map(change, before, after))


def _days(days: pd.Series) -> list[str]:
    return ["" if pd.isna(day) else f"{day:%Y-%m-%d}" for day in days]


def _span(rounds: Window) -> str:
    if rounds.start == rounds.end:
        return f"the round of {rounds.end}"
    return f"the rounds of {rounds.start} to {rounds.end}"


def _places(rows: pd.DataFrame, columns: list[str], geography: Geography) -> list[str]:
    """Each row's place by name, and its further task values, such as an age group."""

    def value(name: str, held: object) -> str:
        if name == "location":
            return geography.name(str(held))
        return f"{name.replace('_', ' ')} {held}"

    def label(row: pd.Series) -> str:
        return ", ".join(value(name, row[name]) for name in columns if pd.notna(row[name])) or "all"

    return [label(row) for _, row in rows.iterrows()]


def _who_submitted(table: pd.DataFrame) -> list[str]:
    table = table.sort_values("model_id", key=lambda names: names.str.casefold())
    models, status = table["model_id"], table["status"]
    groups = {label: models[status == state] for state, label in _STATES.items()}
    groups["Sent after the deadline"] = models[table["late"].fillna(False) & (status != "late")]
    groups["With faulty forecasts, which were set aside"] = models[table["set_aside"] > 0]
    groups["With forecasts that lack some levels"] = models[table["incomplete"] > 0]
    missing = int((status == "no file").sum())
    absent = f"{missing or 'none'} {'are' if missing > 1 else 'is'} missing"
    lead = f"{counted(len(table) - missing, 'model')} submitted, and {absent}."
    if table["late"].isna().all():
        lead += " Whether any was late is not known."
    return [lead, _bullets(groups)]


def _forecast_table(tasks: pd.DataFrame, expected: pd.DataFrame, places: list[str]) -> str:
    ends = zip(map(_amount, expected["low"]), map(_amount, expected["high"]), strict=True)
    cells = {
        "place": places,
        "last observed": list(map(_amount, expected["observation"])),
        "on": _days(expected["observed_on"]),
        "median": list(map(_amount, expected["median"])),
        "for": _days(tasks["target_end_date"]),
        "95% interval": [f"{low} to {high}" if low and high else "" for low, high in ends],
        "change": _changes(expected["observation"], expected["median"]),
    }
    return _table({name: column for name, column in cells.items() if any(column)})


def _what_is_expected(outlook: Outlook, geography: Geography) -> list[str]:
    tasks, expected = outlook.tasks, outlook.expected
    places = pd.Series(_places(tasks, series_columns(tasks), geography), tasks.index)

    def table(rows: pd.Index) -> str:
        return _forecast_table(tasks.loc[rows], expected.loc[rows], list(places[rows]))

    lead = f"These are the forecasts of {outlook.model}."
    if outlook.model is None:
        lead = (
            "No ensemble of the hub's own was found in this round. These are the medians of the "
            f"forecasts of {listing(outlook.members, 200)}."
        )
    blocks = [markdown_text(lead)]
    in_order = tasks.assign(place=places).sort_values(["place", "target_end_date"]).index
    is_whole = expected["is_total"] | (places.nunique() == 1)
    whole = in_order[is_whole[in_order]]
    furthest = places[in_order].drop_duplicates(keep="last").index
    if len(whole):
        blocks.append(table(whole if len(whole) <= _MOST_ROWS else furthest.intersection(whole)))
    parts = expected.loc[furthest][~expected["is_total"][furthest]]
    compared = parts.dropna(subset="observation")
    growth = (compared["median"] - compared["observation"])[compared["is_rise"]]
    rises = growth.sort_values(ascending=False, kind="stable").index
    if compared.empty:
        why = markdown_text(outlook.why_no_truth)
        blocks.append(f"No recent observation is at hand, so a rise cannot be told. {why}".strip())
    else:
        blocks.append(
            f"It expects a rise in {len(rises) or 'none'} of {counted(len(compared), 'place')}. "
            f"A rise is a median, at the furthest horizon, at least {RISE:.0%} above the last "
            "observation before the dates forecast, as it is known now."
        )
    if len(rises):
        blocks += ["The largest rises, by amount:", table(rises[:_MOST_ROWS])]
        blocks.append(_bullets({"Also rising": places[rises[_MOST_ROWS:]]}))
    elif not len(whole):
        highest = parts["median"].nlargest(_MOST_ROWS).index
        blocks += ["The highest forecasts:", table(highest)]
    if len(compared):
        unseen = parts.index.difference(compared.index)
        blocks.append(_bullets({"No recent observation to compare with": places[unseen]}))
    return blocks


def _how_they_did(standing: Standing, ensemble: str | None) -> list[str]:
    board, baseline = standing.board, standing.board.attrs["baseline"]
    shown = board[(board["rank"] <= _MOST_ROWS) | board["model_id"].isin([baseline, ensemble])]
    groups = board.columns[: board.columns.get_loc("rank")]
    cells = {name: list(map(str, shown[name])) for name in groups} | leaderboard_cells(shown)
    few = few_tasks(shown)
    cells["model"] = [
        name + " (baseline)" * (name == baseline) + " (under half of the tasks)" * (name in few)
        for name in shown["model_id"]
    ]
    against = "the baseline" if "scaled" in skill_column(board) else "the other models"
    lead = f"This ranks {counted(board['model_id'].nunique(), 'model')} on "
    lead += f"{_span(standing.rounds)}, as far as they have been observed."
    key = (
        f"Skill is the {spelled_out(ranking_metric(board))} relative to {against}; lower is "
        "better. n counts the forecasts scored."
    )
    if "95% cov" in cells or "50% cov" in cells:
        key += " Coverage (cov) is how often an interval held the observation."
    key += " Over a few rounds, much of the order can be chance."
    return [lead, _table(cells, left=len(groups) + 2), markdown_text(key)]


def _who_moved(standing: Standing) -> list[str]:
    if (ranks := standing.moves) is None or standing.earlier_rounds is None:
        return ["Only one round has been scored, so there is no earlier ranking."]
    moves = ranks.assign(gain=ranks["rank_before"] - ranks["rank"]).dropna(subset="gain")
    joined, left = (ranks.loc[ranks[name].isna(), "model_id"] for name in ("rank_before", "rank"))

    def named(rows: pd.DataFrame) -> str:
        each = (f"{r.model_id} (from {r.rank_before} to {r.rank})" for r in rows.itertuples())
        return markdown_text(listing(each, _MOST_MOVES))

    up = moves[moves["gain"] > 0].sort_values("gain", ascending=False, kind="stable")
    down = moves[moves["gain"] < 0].sort_values("gain", kind="stable")
    lines = [
        f"- **{way}:** {named(rows)}" for way, rows in (("Up", up), ("Down", down)) if len(rows)
    ]
    lead = f"The earlier ranking is of {_span(standing.earlier_rounds)}, on the same truth."
    return [
        lead,
        "\n".join(lines) or "No model that is in both rankings changed its place.",
        _bullets({"Newly ranked": joined, "No longer ranked": left}),
    ]


def _what_was_revised(revisions: Revisions, geography: Geography) -> list[str]:
    large, shown = revisions.large, revisions.large.head(_MOST_ROWS)
    lead = (
        f"Between the truth of {revisions.earlier} and that of {revisions.newest}, "
        f"{len(large) or 'none'} of {counted(revisions.compared, 'observation')} changed by "
        f"{MUCH_REVISED:.0%} or more. That counts those from {RECENT_WEEKS} weeks before this "
        "round onwards."
    )
    if others := revisions.of_another_source:
        lead += f" A change of source is no revision, and leaves out {others:,} more."
    if large.empty:
        return [lead]
    columns = [name for name in series_columns(shown) if name not in ("previous", "observation")]
    cells = {
        "place": _places(shown, columns, geography),
        "date": _days(shown["target_end_date"]),
        "was": list(map(_amount, shown["previous"])),
        "is": list(map(_amount, shown["observation"])),
        "change": _changes(shown["previous"], shown["observation"]),
    }
    return [lead + " The largest changes, by amount:" * (len(shown) < len(large)), _table(cells)]


def _notes(week: Week) -> list[str]:
    lines = [f"This round: {week.provenance.selection}."]
    notes = list(week.submissions.attrs["notes"])
    if isinstance(week.standing, Standing):
        heading, notes = week.standing.board.attrs["heading"], week.standing.board.attrs["notes"]
        ranked = (line for line in heading if line.startswith(("Target:", "Tasks:", "Truth:")))
        lines.append(f"The ranking. {'. '.join(' '.join(line.split()) for line in ranked)}.")
    return ["\n".join(f"- {markdown_text(line)}" for line in (*lines, *notes))]


def summary_page(week: Week) -> str:
    """A part that could not be had gives its reason instead."""
    provenance, geography = week.provenance, week.geography
    outlook, standing, revisions = week.outlook, week.standing, week.revisions
    title = f"{provenance.hub}: {provenance.target}, round of {week.round}"
    blocks = [f"# {markdown_text(title)}"]
    blocks += ["**SIMULATED DATA: no real forecasts or observations.**"] * provenance.simulated
    blocks += ["## Who submitted", *_who_submitted(week.submissions)]

    blocks.append("## What the ensemble expects")
    if isinstance(outlook, str):
        blocks.append(f"There is nothing to show. {markdown_text(outlook)}")
    else:
        blocks += _what_is_expected(outlook, geography)

    blocks.append("## How the last weeks' forecasts did")
    if isinstance(standing, str):
        blocks.append(f"There are no scores. {markdown_text(standing)}")
    else:
        blocks += _how_they_did(standing, None if isinstance(outlook, str) else outlook.model)
        blocks += ["## Who moved", *_who_moved(standing)]

    blocks.append("## Which observations were revised")
    if isinstance(revisions, str):
        blocks.append(f"That cannot be told. {markdown_text(revisions)}")
    else:
        blocks += _what_was_revised(revisions, geography)
    blocks += ["## Notes", *_notes(week)]
    return "\n\n".join(filter(None, blocks)) + "\n"
