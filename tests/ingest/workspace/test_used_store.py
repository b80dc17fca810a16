"""Whatever has happened to a hub, a store that saw it all answers as a new one does."""

import re
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

import ingest
import scoring
from tests.commands import commit, git
from tests.hubs import HUBVERSE, OUTPUT, TRUTH, WEEKS, cases_hub, later, median, write
from tests.ingest.sources.test_sources import NHSN

week, value = st.sampled_from(WEEKS[:3]), st.integers(1, 50)
wednesday = st.sampled_from([later(day, 4) for day in WEEKS[:4]])
RULES = 'targets.cases.truth.nhsn = { series = "flu" }\n'
SNAPSHOTS = 'truth = [{ pattern = "target-data/*" }, { pattern = "snapshots/*" }]\n'
PROFILES = [SNAPSHOTS, "", SNAPSHOTS + 'baseline = "T-a"', SNAPSHOTS + "end_column = 'week'"]
CONFIGURATIONS = [None, '{"date_col": "when"}', '{"observable_unit": ["target_end_date"]}']
TRUTH_FILES = ["target-data/oracle-output.csv", "target-data/time-series.csv"]
TRUTH_FILES += [f"snapshots/cases-{later(day, 4)}.csv" for day in WEEKS[1:4]]
# Which other round to try is a guess until that round is read, so a used store may advise better.
OFFER_OF_A_ROUND = re.compile(r"(The newest round that|At these horizons,|Ask again when) .*")
questions = st.fixed_dictionaries(
    {},
    optional={
        "start": st.sampled_from(WEEKS[:2]),
        "end": st.sampled_from(WEEKS[1:3]),
        "as_of": wednesday,
        "truth": st.sampled_from(["nhsn", "own.csv"]),
        "add": st.just("2024-01-06-Me-mine.csv"),
        "profile": st.sampled_from(["1.toml", "2.toml", "3.toml"]),
        "on_time": st.just(True),
    },
)


def truth_rows(values):
    return [[day, "01", number] for day, number in zip(WEEKS, values, strict=False) if number % 7]


class HubOverTime(RuleBasedStateMachine):
    @initialize(kind=st.sampled_from(["folder", "checkout", "shallow clone"]))
    def begin(self, kind):
        self.folder = Path(tempfile.mkdtemp(prefix="hubscore-"))
        self.hub, self.pulls, self.day = cases_hub(self.folder / "hub"), [], WEEKS[0]
        self.has_unseen_edits, self.is_git = False, kind != "folder"
        (self.hub.root / "hubscore.toml").write_text(RULES + SNAPSHOTS)
        for number, text in enumerate(PROFILES):
            (self.folder / f"{number}.toml").write_text(text)
        write(self.folder / "own.csv", TRUTH, truth_rows([1, 2, 3]))
        write(self.folder / "2024-01-06-Me-mine.csv", HUBVERSE + OUTPUT, median(3))
        for number, day in enumerate(WEEKS[:3], 1):
            self.hub.submit("T-a", median(number, day))
            self.hub.truth(TRUTH, truth_rows(range(number, 2 * number)), "time-series.csv")
            self.commit()
        if kind == "shallow clone":
            origin = self.hub.root.rename(self.folder / "origin")
            git(self.folder, "clone", "--depth=1", origin.as_uri(), "hub")
        self.pull("2024-01-03", 1, {})

    def teardown(self):
        shutil.rmtree(getattr(self, "folder", ""), ignore_errors=True)

    def commit(self):
        if self.is_git:
            self.day = later(self.day, 3)
            (self.hub.root / "day.txt").write_text(self.day)
            commit(self.hub.root, f"{self.day}T12:00:00Z")

    def answer(self, home, question):
        files = {k: self.folder / v for k, v in question.items() if "." in str(v)}
        try:
            table = scoring.score_forecasts(self.hub.root, home=home, **question | files)
        except scoring.HubscoreError as error:
            return OFFER_OF_A_ROUND.sub("", str(error)).replace(str(home), "HOME")
        return table.to_csv(), repr(table.attrs).replace(str(home), "HOME")  # advice names it

    def check(self, question):
        used = self.answer(self.folder / "used", question)
        if self.has_unseen_edits and "as_of" in question:
            return
        with tempfile.TemporaryDirectory(dir=self.folder) as home:
            for path in sorted(self.pulls):
                ingest.pull("nhsn", file=path, home=home)
            assert used == self.answer(home, question)

    def files(self):
        folders = ("model-output", "target-data", "snapshots")
        return sorted(path for name in folders for path in (self.hub.root / name).rglob("*.csv"))

    @rule(named=week, rounds=st.lists(week, min_size=1, max_size=3), n=value, question=questions)
    def submit(self, named, rounds, n, question):
        rows = [row for h, day in enumerate(rounds) for row in median(n - 5, day, horizon=h)]
        write(self.hub.root / f"model-output/T-b/{named}-T-b.csv", HUBVERSE + OUTPUT, rows)
        self.check(question)

    @rule(
        name=st.sampled_from(TRUTH_FILES),
        values=st.lists(value, min_size=1, max_size=4),
        as_of=st.none() | wednesday,
        date_column=st.sampled_from(["date", "date", "date", "when"]),
        question=questions,
    )
    def write_truth(self, name, values, as_of, date_column, question):
        rows = [[*row, as_of] for row in truth_rows(values)]
        write(self.hub.root / name, [date_column, *TRUTH[1:], "as_of"], rows)
        self.has_unseen_edits |= not self.is_git
        self.check(question)

    @rule(position=value, renamed=st.none() | week, question=questions)
    def delete_or_rename(self, position, renamed, question):
        if files := self.files():
            path = files[position % len(files)]
            path.rename(path.with_name(f"{renamed}-moved.csv")) if renamed else path.unlink()
            self.has_unseen_edits |= not self.is_git
        self.check(question)

    @rule(text=st.sampled_from(CONFIGURATIONS), question=questions)
    def configure(self, text, question):
        path = self.hub.root / "hub-config/target-data.json"
        path.write_text(text) if text else path.unlink(missing_ok=True)
        self.check(question)

    @rule(text=st.sampled_from(PROFILES), is_users=st.booleans(), question=questions)
    def edit_a_profile(self, text, is_users, question):
        path = self.folder / "3.toml" if is_users else self.hub.root / "hubscore.toml"
        path.write_text(RULES + text)
        self.check(question)

    @rule(question=questions)
    def commit_all(self, question):
        self.commit()
        self.check(question)

    @rule(question=questions)
    def deepen(self, question):
        if (self.hub.root / ".git/shallow").exists():
            git(self.hub.root, "fetch", "--deepen=1")
        self.check(question)

    @rule(day=wednesday, count=st.integers(1, 2), question=questions)
    def pull(self, day, count, question):
        if (path := self.folder / f"nhsn-{day}.csv") not in self.pulls:
            self.pulls.append(write(path, NHSN, [[WEEKS[0], "AL", count, 0, 0]]))
            ingest.pull("nhsn", file=path, home=self.folder / "used")
        self.check(question)

    @rule(question=questions)
    def load_a_second_copy(self, question):
        copy = Path(tempfile.mkdtemp(dir=self.folder), "hub")
        shutil.copytree(self.hub.root, copy)
        write(copy / "target-data/oracle-output.csv", TRUTH, truth_rows([99] * 8))
        self.answer_of_all(copy)
        self.check(question)

    @rule(question=questions)
    def load_everything(self, question):
        self.answer_of_all(self.hub.root)
        self.check(question)

    def answer_of_all(self, root):
        try:
            ingest.load_hub(root, home=self.folder / "used")
        except ingest.DataError as error:
            assert "other files were loaded" in str(error)


@pytest.mark.slow
def test_a_used_store_answers_as_an_empty_one():
    limits = settings(
        max_examples=20, stateful_step_count=12, suppress_health_check=list(HealthCheck)
    )
    run_state_machine_as_test(HubOverTime, settings=limits)
