"""Results as tables for a terminal of 80 columns."""

import pandas as pd

from ingest.cli.formats import plain_table
from ingest.cli.text import WIDTH, aligned, cell, escape_controls, wrapped
from scoring.metrics.table import label_of
from scoring.ranking.display import (
    few_tasks,
    leaderboard_cells,
    number,
    ranking_metric,
    skill_column,
)

_SHORTEST_NAME = 16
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
    names = {name: cells[name] for name in cells if name.startswith("model")}
    width = max(len(text) for texts in names.values() for text in texts)
    while len(lines()[1]) > WIDTH and width > _SHORTEST_NAME:
        width -= 1
        cells |= {
            name: [_shortened(text, width) for text in texts] for name, texts in names.items()
        }
    return lines()


def leaderboard_table(board: pd.DataFrame) -> list[str]:
    groups = list(board.columns[: board.columns.get_loc("rank")])
    baseline, few = board.attrs["baseline"], few_tasks(board)
    cells = {escape_controls(name): list(map(cell, board[name])) for name in groups}
    cells |= leaderboard_cells(board)
    cells["model"] = [
        escape_controls(name) + " *" * (name == baseline) + " !" * (name in few)
        for name in board["model_id"]
    ]
    metric, skill = label_of(ranking_metric(board)), skill_column(board)
    against = "the baseline (*)" if "scaled" in skill else "the other models"
    keys = [f"skill: {metric} relative to {against}; lower is better."]
    if "scaled" in skill and board[skill].isna().any():
        keys[0] += " It is empty where there is no comparison with the baseline."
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
    return [*lines, "", *wrapped(keys)]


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


def comparison_table(pairs: pd.DataFrame) -> list[str]:
    if len(pairs) > 1:
        cells = {name: list(map(cell, pairs[name])) for name in pairs.loc[:, :"model_b"]}
        left = set(cells)
        cells["ratio"] = [number(ratio) for ratio in pairs["ratio"]]
        cells["90% int."] = [_interval(row) for _, row in pairs.iterrows()]
        cells["p"] = [number(p, 3) for p in pairs["p_value"]]
        cells["p Holm"] = [number(p, 3) for p in pairs["p_holm"]]
        keys = ["p Holm: p, allowing for the number of pairs that were tested."]
        keys += [_TOO_FEW_KEY] * (_TOO_FEW in cells["90% int."])
        return [*_fitted(cells, left, []), "", *wrapped(keys)]
    row = pairs.iloc[0]
    a, b, ratio = row["model_a"], row["model_b"], number(row["ratio"], 3) or "none"
    lines = [
        f"Mean {label_of(row['metric'])} on {row['n']:,} shared tasks in {row['rounds']} "
        "rounds: "
        f"{a} {cell(row['mean_a'])}, {b} {cell(row['mean_b'])}.",
    ]
    if pd.isna(row["p_value"]):
        lines.append(f"Ratio: {ratio} (too few rounds for an interval or a test).")
    else:
        lines.append(f"Ratio: {ratio} (90% interval: {_interval(row)}).")
        lines.append(
            f"Diebold-Mariano test of the ratio: t = {row['dm_statistic']:.2f}, "
            f"p = {row['p_value']:.3g}."
        )
    for column in ("locations", "horizons"):
        for side, model in (("a", a), ("b", b)):
            if f"{column}_{side}_wins" in row:
                lines.append(f"{model} wins at {column}: {row[f'{column}_{side}_wins'] or 'none'}.")
    return wrapped(lines)


def revisions_table(ranking: pd.DataFrame, changes: pd.DataFrame) -> list[str]:
    """Three summaries: each version, the largest changes, and each model."""
    size = changes.assign(size=changes["change"].abs())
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
