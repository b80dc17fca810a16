"""Simulated hubs with a git history: merges, squashes, rewrites and extended deadlines.

Every published value is unique, so a result shows which publication it came from.
"""

import random
from datetime import datetime, timedelta
from itertools import count

from tests.commands import commit, git
from tests.hubs import TRUTH, WEEKS, cases_hub, later, median

ROUNDS = WEEKS[1:5]
TEAMS = ("Team-A", "Team-B", "Team-C", "Team-D")
TRUTH_FORMS = ("overwritten", "as_of column", "snapshots")


def at(day, days, hour):
    """A time in UTC. Files are due three days before their round, at 05:00 on the next."""
    return datetime.fromisoformat(day) + timedelta(days=days, hours=hour)


class History:
    def __init__(self, root, seed):
        self._random, self._values, self._events = random.Random(seed), count(100), []
        self.hub, self.root, self.form = cases_hub(root), root, TRUTH_FORMS[seed % 3]
        self.holiday = self._random.choice(ROUNDS)
        self.publications = []
        """Each is a time, and the value of every week from then on."""
        self.stood = {}
        """By model and round, the median that stood at the deadline, or None if it came late."""
        self.in_grace = set()
        """Each model and round whose file git shows only after the deadline."""
        self.deadlines = {}
        self._versions = {}
        if self.form == "snapshots":
            self.hub.text("hubscore.toml", 'truth = [{ pattern = "target-data/counts_*" }]')
        commit(root, f"{at(ROUNDS[0], -30, 0)}Z")
        for day in WEEKS[1:7]:
            out = at(day, -2 if day == self.holiday else -4, 16)
            self._events.append((out, self._publish, later(day, -7)))
            if self._random.random() < 0.6:
                self._events.append((at(day, 1, 15), self._rewrite_truth))
        for day in ROUNDS:
            self._plan_round(day)
        for when, act, *arguments in sorted(self._events, key=lambda event: event[0]):
            act(when, *arguments)

    def _plan_round(self, day):
        is_holiday, latecomer = day == self.holiday, self._random.choice(TEAMS)
        self.deadlines[day] = at(day, -1, 22) if is_holiday else at(day, -2, 5)
        for number, team in enumerate(TEAMS):
            is_late, is_merged = team == latecomer and not is_holiday, self._random.random() < 0.5
            sent = at(day, -1 if is_holiday or is_late else -3, 14 + number)
            if is_late and is_merged:
                sent = at(day, -2, 6)  # an hour late, which only the team's own commit can show
            # A squash may follow within the day's grace, and a merge at any time.
            waited = timedelta(hours=self._random.choice([1, 20] + [90] * is_merged))
            landed = sent if is_holiday and not is_merged else sent + waited
            value = next(self._values)
            self._events.append((landed, self._submit, team, day, value, is_merged and sent))
            self.stood[team, day] = None if is_late else value
            if not is_merged and landed > self.deadlines[day]:
                self.in_grace.add((team, day))
            if self._random.random() < 0.3:
                self._events.append((at(day, 12, number), self._submit, team, day, 0, None))
        self.stood["Hub-baseline", day] = value = next(self._values)
        self._events.append((at(day, -1, 22), self._submit, "Hub-baseline", day, value, None))

    def _submit(self, landed, model, day, value, sent):
        if sent:
            git(self.root, "checkout", "-B", "sent")
        self.hub.submit(model, median(value, day))
        commit(self.root, f"{sent or landed}Z")
        if sent:
            git(self.root, "checkout", "main")
            git(self.root, "merge", "--no-ff", "-m", "Merge", "sent", when=f"{landed}Z")

    def _publish(self, when, last_week):
        weeks = [week for week in WEEKS if week <= last_week]
        self._versions[str(when.date())] = {week: next(self._values) for week in weeks}
        self._write_truth(when)

    def _rewrite_truth(self, when):
        """The hub changes its newest version, and leaves that version's date as it was."""
        newest = self._versions[max(self._versions)]
        newest.update({week: next(self._values) for week in newest})
        self._write_truth(when)

    def _write_truth(self, when):
        as_of = max(self._versions)
        rows = [[week, "01", value] for week, value in self._versions[as_of].items()]
        if self.form == "as_of column":
            rows = [
                [w, "01", v, day] for day, own in self._versions.items() for w, v in own.items()
            ]
            self.hub.truth([*TRUTH, "as_of"], rows, "time-series.csv")
        else:
            is_snapshot = self.form == "snapshots"
            self.hub.truth(
                TRUTH, rows, f"counts_{as_of}.csv" if is_snapshot else "oracle-output.csv"
            )
        self.publications.append((when, dict(self._versions[as_of])))
        commit(self.root, f"{when}Z")

    def known_at(self, when):
        return [values for out, values in self.publications if out <= when][-1]
