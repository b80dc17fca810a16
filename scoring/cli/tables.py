"""Results as tables for a terminal of 80 columns."""

from collections.abc import Mapping

import pandas as pd

from ingest.base.errors import counted, listing
from ingest.cli.formats import plain_table
from ingest.cli.text import WIDTH, aligned, cell, escape_controls, wrapped
from ingest.hub.geography import Geography
from scoring.metrics.table import label_of
from scoring.ranking.display import (
    few_tasks,
    leaderboard_cells,
    number,
    ranking_metric,
    skill_column,
    spelled_out,
)

_SHORTEST_NAME = 16
_LONGEST_CODE, _LONGEST_PLACE = 5, 26
_MOST_ROWS = 60
"""A grouped leaderboard with more is cut down on a terminal."""
_MOST_PLACES_NAMED = 6
_OF_MODELS = ("model", "against", "best model", "second")
_TOO_FEW = "too few"
_TOO_FEW_KEY = f"{_TOO_FEW}: too few rounds for an interval or a test."


def _shortened(name: str, width: int) -> str:
    keep = (width - 2) // 2
    return name if len(name) <= width else f"{name[: width - 2 - keep]}..{name[-keep:]}"


def _fitted(cells: dict[str, list[str]], left: set[str], spare: list[str]) -> list[str]:
    """Drop spare columns, last first, and then shorten model names, until the table fits."""

    def lines() -> list[str]:
        rows = list(zip(*cells.values(), strict=True))
        return aligned(list(cells), rows, [i for i, name in enumerate(cells) if name in left])

    spare = [name for name in spare if name in cells]
    while len(lines()[1]) > WIDTH and spare:
        del cells[spare.pop()]
    names = {name: cells[name] for name in cells if name in _OF_MODELS}
    width = max(len(text) for texts in names.values() for text in texts)
    while len(lines()[1]) > WIDTH and width > _SHORTEST_NAME:
        width -= 1
        cells |= {
            name: [_shortened(text, width) for text in texts] for name, texts in names.items()
        }
    return lines()


def _place(location: str, names: Mapping[str, str]) -> str:
    """`06 California`. A long code is all but a name, and is not repeated."""
    name = names.get(location, location)
    is_code = len(location) <= _LONGEST_CODE and location.casefold() not in name.casefold().split()
    return f"{location} {name}" if is_code and name != location else name


def _with_places_named(table: pd.DataFrame) -> pd.DataFrame:
    if "location" not in table or not (names := table.attrs.get("location_names")):
        return table
    named = {code: _shortened(_place(code, names), _LONGEST_PLACE) for code in names}
    return table.assign(location=table["location"].astype(object).map(named))


def _groups(board: pd.DataFrame) -> list[str]:
    return list(board.columns[: board.columns.get_loc("rank")])


def _group_cells(board: pd.DataFrame) -> dict[str, list[str]]:
    return {escape_controls(name): list(map(cell, board[name])) for name in _groups(board)}


def _places_key(board: pd.DataFrame) -> list[str]:
    """The names of the codes in a table, which keeps its columns for whatever reads it."""
    names = board.attrs.get("location_names", {})
    codes = (code for code in board.get("location", pd.Series()).unique() if code in names)
    named = [_place(code, names) for code in codes if _place(code, names) != names[code]]
    return [f"Places: {', '.join(named)}."] if named else []


def _marked_models(board: pd.DataFrame) -> list[str]:
    baseline, few = board.attrs["baseline"], few_tasks(board)
    return [
        escape_controls(name) + " *" * (name == baseline) + " !" * (name in few)
        for name in board["model_id"]
    ]


def _skill_key(board: pd.DataFrame) -> str:
    skill = skill_column(board)
    against = "the baseline (*)" if "scaled" in skill else "the other models"
    key = f"skill: {spelled_out(ranking_metric(board))} relative to {against}; lower is better."
    if "scaled" in skill and board[skill].isna().any():
        key += " It is empty where there is no comparison with the baseline."
    return key


def terminal_leaderboard_table(board: pd.DataFrame) -> list[str]:
    """For a terminal: places by name and, where there are too many rows, one for each group."""
    named = _with_places_named(board)
    if len(board) <= _MOST_ROWS or not (groups := _groups(board)):
        return leaderboard_table(named)
    group = board.groupby(groups, dropna=False, sort=False, observed=True).ngroup()
    position = group.groupby(group).cumcount()
    if not group.max() or not position.max():
        return leaderboard_table(named)
    models = pd.Series(_marked_models(board), board.index)
    best = named[position == 0].head(2 * _MOST_ROWS)
    seconds = dict(zip(group[position == 1], models[position == 1], strict=True))
    cells = _group_cells(best) | {"best model": list(models[best.index])}
    cells["skill"] = list(map(number, best[skill_column(board)]))
    if "could_be_best" in board:
        verdicts = board["could_be_best"].groupby(group).sum(min_count=1)[group[best.index]]
        cells["could be best"] = [_TOO_FEW if pd.isna(n) else str(n) for n in verdicts]
    cells["models"] = list(map(str, group.value_counts()[group[best.index]]))
    cells["second"] = [seconds.get(each, "") for each in group[best.index]]
    keys = [_skill_key(board)]
    keys += ["!: answered under half of the tasks."] * bool(few_tasks(board))
    keys += [_TOO_FEW_KEY] * (_TOO_FEW in cells.get("could be best", ()))
    every = counted(group.max() + 1, "group")
    shown = f"the first {len(best)} of {every}" if len(best) <= group.max() else f"each of {every}"
    keys.append(
        f"This shows the best model in {shown}. For all {len(board):,} rows, add --format table "
        "or --output FILE."
    )
    if "location" in groups:
        keys[-1] += " For one place, add --locations NAME."
    lines = _fitted(cells, {"best model", "second", *groups}, ["models", "second"])
    return [*lines, "", *wrapped(keys)]


def leaderboard_table(board: pd.DataFrame) -> list[str]:
    groups, few = _groups(board), few_tasks(board)
    cells = _group_cells(board) | leaderboard_cells(board) | {"model": _marked_models(board)}
    metric, skill = label_of(ranking_metric(board)), skill_column(board)
    keys = [_skill_key(board)]
    spare = ["energy", "log score", "Brier", "MAE"]
    if "could_be_best" in board:
        spare = ["95% cov", "50% cov", *spare]
        lacks_rounds = board[skill].notna() & board[f"{skill}_low"].isna()
        spans = zip(cells["90% int."], lacks_rounds, strict=True)
        cells["90% int."] = [_TOO_FEW if lacks else span for span, lacks in spans]
        keys.append("best?: whether it could be the best model, at 90% confidence.")
        keys += [_TOO_FEW_KEY] * bool(lacks_rounds.any())
    elif groups:
        spare = ["50% cov", "95% cov", "n", *spare]
    keys += ["!: answered under half of the tasks."] * bool(few)
    lines = _fitted(cells, {"model", *groups}, [name for name in spare if name != metric])
    return [*lines, "", *wrapped([*keys, *_places_key(board)])]


def submissions_table(table: pd.DataFrame) -> list[str]:
    """Columns that say nothing are left out."""
    table = table.rename(columns={"model_id": "model", "reference_date": "round"})
    table["round"] = table["round"].dt.strftime("%Y-%m-%d")
    cells = {name: list(map(cell, table[name])) for name in table}
    for name in ("late", "designated"):
        cells[name] = ["" if pd.isna(flag) else "yes" if flag else "no" for flag in table[name]]
    silent = [name for name in ("incomplete", "set_aside") if not table[name].any()]
    silent += [name for name in ("late", "designated") if table[name].isna().all()]
    cells = {name.replace("_", " "): column for name, column in cells.items() if name not in silent}
    return _fitted(cells, {"model", "round", "status"}, ["round"] * (table["round"].nunique() == 1))


def _interval(row: pd.Series) -> str:
    if pd.isna(row["ratio_low"]):
        return _TOO_FEW
    return f"{row['ratio_low']:.2f}-{row['ratio_high']:.2f}"


def _all_pairs_table(pairs: pd.DataFrame) -> list[str]:
    named = pairs.loc[:, :"model_b"].rename(columns={"model_a": "model", "model_b": "against"})
    cells = {name: list(map(cell, named[name])) for name in named}
    left = set(cells)
    cells["ratio"] = [number(ratio) for ratio in pairs["ratio"]]
    cells["90% int."] = [_interval(row) for _, row in pairs.iterrows()]
    cells["p"] = [number(p, 3) for p in pairs["p_value"]]
    cells["p Holm"] = [number(p, 3) for p in pairs["p_holm"]]
    metrics = " or ".join(map(spelled_out, pairs["metric"].unique()))
    cells = {name: column for name, column in cells.items() if any(column)}
    keys = [f"ratio: the model's mean {metrics} over that of the one it is against."]
    keys += ["p Holm: p, allowing for the number of pairs that were tested."] * ("p Holm" in cells)
    keys += [_TOO_FEW_KEY] * (_TOO_FEW in cells["90% int."])
    return [*_fitted(cells, left, []), "", *wrapped(keys)]


def _won(row: pd.Series, column: str, side: str, names: Mapping[str, str]) -> list[str]:
    """The locations or horizons at which one side has the lower score."""
    pieces = list(filter(None, row[f"{column}_{side}_wins"].split(", ")))
    if column != "locations":
        return pieces
    return [names.get(place, place) for place in Geography().rejoin(pieces, names)]


def _pair_table(row: pd.Series, names: Mapping[str, str]) -> list[str]:
    models = {side: escape_controls(row[f"model_{side}"]) for side in "ab"}
    rows = [[f"mean {label_of(row['metric'])}", *(cell(row[f"mean_{side}"]) for side in models)]]
    wins = []
    for column in (name for name in ("locations", "horizons") if f"{name}_a_wins" in row):
        won = {side: _won(row, column, side, names) for side in models}
        rows.append([f"{column} won", *(str(len(won[side])) for side in models)])
        wins += [
            f"{models[side]} wins at {column}: {listing(won[side])}."
            for side in models
            if 0 < len(won[side]) <= _MOST_PLACES_NAMED
        ]
        if max(map(len, won.values())) > _MOST_PLACES_NAMED:
            wins.append(f"--format csv lists all the {column} that each wins.")
    ratio = number(row["ratio"], 3) or "none"
    lines = [
        f"Mean {spelled_out(row['metric'])} on {counted(row['n'], 'shared task')} in "
        f"{counted(row['rounds'], 'round')}; lower is better."
    ]
    if pd.isna(row["p_value"]):
        lines.append(f"Ratio: {ratio} (too few rounds for an interval or a test).")
    else:
        lines.append(f"Ratio: {ratio} (90% interval: {_interval(row)}).")
        lines.append(
            f"Diebold-Mariano test of the ratio: t = {row['dm_statistic']:.2f}, "
            f"p = {row['p_value']:.3g}."
        )
    room = (WIDTH - max(len(cells[0]) for cells in rows)) // 2 - 2
    header = ["", *(_shortened(model, room) for model in models.values())]
    return [*aligned(header, rows, [0]), "", *wrapped([*lines, *wins])]


def comparison_table(pairs: pd.DataFrame) -> list[str]:
    if len(pairs) > 1:
        return _all_pairs_table(pairs)
    return _pair_table(pairs.iloc[0], pairs.attrs["location_names"])


def comparison_notes(pairs: pd.DataFrame) -> list[str]:
    """A table has no column `model_a` for its notes to speak of."""
    first = pairs["model_a"].iloc[0] if len(pairs) == 1 else "the first model"
    return [note.replace("favours model_a", f"favours {first}") for note in pairs.attrs["notes"]]


def revisions_table(ranking: pd.DataFrame, changes: pd.DataFrame) -> list[str]:
    """Three summaries: each version, the largest changes, and each model."""
    size = _with_places_named(changes).assign(size=changes["change"].abs())
    versions = size.groupby(["as_of", "source", "kind"], as_index=False).agg(
        changed=("size", "size"), mean_size=("size", "mean"), largest=("size", "max")
    )
    place = [name for name in ("location", "age_group") if name in changes]
    largest = size.nlargest(10, "size")[
        [*place, "target_end_date", "as_of", "previous", "observation", "kind"]
    ]
    moves = ranking.assign(
        places=ranking["rank_change"].abs(),
        shift=(ranking["skill"] - ranking["newest_skill"]).abs(),
    )
    keys = list(ranking.loc[:, "kind":"model_id"].columns[1:])
    models = moves[moves["kind"] == "newest"][[*keys, "rank", "skill"]]
    for kind, label in (("revision", ""), ("change of source", "src ")):
        if len(own := moves[moves["kind"] == kind]):
            most = own.groupby(keys, as_index=False)[["shift", "places"]].max().round(3)
            names = {"shift": f"{label}shift", "places": f"{label}places"}
            models = models.merge(most.rename(columns=names), how="left")
    truth = ["No observation of these weeks changed between versions."]
    if len(changes):
        truth = ["Observations that each version changed:", *plain_table(versions), ""]
        truth += [
            "The largest changes:",
            *plain_table(largest.rename(columns={"target_end_date": "week"})),
        ]
    caption = (
        "Each model now, and the most that a revision moved its skill (shift) and its rank "
        "(places), on the tasks observed by then. src: the same, across a change of source."
    )
    return [*truth, "", *wrapped([caption], 0), *plain_table(models.round({"skill": 2}))]
