"""A leaderboard's findings, in a few plain sentences."""

import pandas as pd

from ingest.base.errors import counted, listing
from scoring.analyses.comparison import judge_pair, shared_rounds
from scoring.metrics.inference import FEWEST_ROUNDS, LEVEL
from scoring.metrics.table import label_of
from scoring.ranking.display import few_tasks
from scoring.ranking.eligibility import share_text
from scoring.ranking.groups import Group
from scoring.report.data import ScoreData


def _lead(data: ScoreData, first: str, second: str, standing: str) -> str:
    """Whether one model is really better than another, whose `standing` is put in words."""
    group = Group({}, data.scores, slice(None))
    by_round = group.pair_totals_by(group.split("reference_date")[1], group.values(data.metric))
    a, b = map(group.models.index, (first, second))
    verdict = judge_pair(*shared_rounds(by_round, a, b))
    if pd.isna(p := verdict["p_value"]):
        return (
            f"There are too few shared rounds to tell whether {first} is really better than "
            f"{second}: that takes {FEWEST_ROUNDS}, not counting any in which both score 0."
        )
    evidence = f"p = {p:.2f}" if p >= 0.01 else "p < 0.01"
    if p < 1 - LEVEL and verdict["ratio"] < 1:
        return f"{first}'s lead over {second}, {standing}, is unlikely to be chance ({evidence})."
    return (
        f"These rounds do not show that {first} is really better than {second}, {standing} "
        f"({evidence})."
    )


def _could_be_best(board: pd.DataFrame) -> list[str]:
    judged = board[board["could_be_best"].notna()]
    left = list(judged.loc[judged["could_be_best"].astype(bool), "model_id"])
    if len(judged) < 2:
        return []
    among = f"Of the {len(judged)} models with enough rounds to judge"
    if len(left) == len(judged):
        return [f"{among}, any could be the best: with all compared at once, none is ruled out."]
    if len(left) == 1:
        return [f"{among}, only {left[0]} could be the best."]
    return [f"{among}, {len(left)} could be the best: {listing(left, 3)}."]


def findings(data: ScoreData) -> list[str]:
    board, baseline = data.board, data.baseline
    best, metric = board.iloc[0], label_of(data.metric)
    is_scaled = "scaled" in data.skill
    tied = " (tied)" * int((board["rank"] == 1).sum() > 1)
    sentences = [f"{best['model_id']} ranks first{tied} of {counted(len(board), 'model')}"]
    if is_scaled and best["model_id"] != baseline and pd.notna(best[data.skill]):
        sentences[0] += (
            f", with a relative {metric} {1 - best[data.skill]:.0%} below the baseline's"
        )
    sentences[0] += "."
    if len(board) > 1:
        sentences.append(_lead(data, data.models[0], data.models[1], "in second place"))
    if best["model_id"] in (few := few_tasks(board)):
        steady = [model for model in data.models if model not in few]
        rival = f" Of those that answered most, {steady[0]} is best." if steady else ""
        sentences[0] += f" But it answered only {share_text(best['share'])} of the tasks.{rival}"
        if len(steady) > 1:
            sentences.append(_lead(data, steady[0], steady[1], "the next that answered most"))
    sentences += _could_be_best(board)
    others = board[board["model_id"] != baseline]
    if is_scaled and others[data.skill].notna().any():
        better, surely = (int((others[data.skill + end] < 1).sum()) for end in ("", "_high"))
        has_intervals = others[f"{data.skill}_high"].notna().any()
        sure = f"; by the 90% intervals, {surely or 'none'} clearly did" * int(has_intervals)
        sentences.append(
            f"{better} of the {len(others)} other models beat the baseline, {baseline}{sure}."
        )
        if unlinked := int(others[data.skill].isna().sum()):
            sentences[-1] += f" {unlinked} could not be compared with it."
    if "interval_coverage_95" in board and board["interval_coverage_95"].notna().any():
        typical = board["interval_coverage_95"].median()
        verdict = ", which suggests that they were too narrow" if typical < 0.9 else ""
        sentences.append(
            f"The median model's 95% intervals held {typical:.0%} of the observations{verdict}."
        )
    return sentences
