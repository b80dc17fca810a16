"""Files as people save them, limits, and a fuzz of the parsers."""

import gzip
import os
import random
import re

import duckdb
import pytest

import ingest
import scoring
from ingest.base import limits
from ingest.base.cells import NumberReader
from ingest.base.dates import DateReader
from ingest.base.errors import FileError
from ingest.hub.metadata import read_metadata
from ingest.tables.reader import read_table
from tests.commands import run
from tests.hubs import TRUTH, WEEKS, LegacyHub, cases_hub, flat, median, to_parquet, write
from tests.ingest.sources.test_sources import HEALTHDATA, daily_rows


def header(change):
    return lambda text: change(text.split("\n")[0]) + "\n" + text.split("\n", 1)[1]


def dates(spelling):
    return lambda text: re.sub(r"(\d{4})-0?(\d\d?)-0?(\d\d?)", spelling, text)


# Each form, with the check that `validate` fails or warns of it by.
FORMS = {
    "bom": (lambda text: text.encode("utf-8-sig"), "encoding"),
    "utf-16": (lambda text: text.encode("utf-16"), "encoding"),
    "utf-16 without a mark": (lambda text: text.encode("utf-16-le"), "encoding"),
    "windows-1252": (lambda text: ("Prévisions\n" + text).encode("cp1252"), "encoding"),
    "decimal commas": (lambda text: text.replace(",", ";").replace(".", ","), "separator"),
    "tabs": (lambda text: text.replace(",", "\t"), "separator"),
    "shouted header": (
        header(lambda line: line.upper().replace("_", " ").replace(",", " , ")),
        "column name",
    ),
    "title": (lambda text: "Week 2, final\n\n" + text, "title"),
    "empty rows": (lambda text: text.replace("\n", "\n\n,,\n", 2), "empty row"),
    "old mac": (lambda text: text.replace("\n", "\r"), None),
    "month first": (dates(r"\2/\3/\1"), "date format"),
    "day first": (dates(r"\3.\2.\1"), "date format"),
    "with a time": (dates(r"\g<0> 12:00:00 AM"), "date format"),
    "unpadded": (
        lambda text: text.replace(",01,", ",1,").replace(",02,", ",2.0,"),
        "location format",
    ),
    "gzipped": (lambda text: gzip.compress(text.encode()), "file type"),
}


def resave(path, form):
    saved = FORMS[form][0](path.read_text("utf-8"))
    path.write_bytes(saved if isinstance(saved, bytes) else saved.encode())


@pytest.mark.parametrize("form", FORMS)
def test_each_kind_of_file_gives_the_clean_result(tmp_path, form):
    hub = LegacyHub(tmp_path / "hub")
    path = hub.submit("Team-A", flat("2023-01-09", 105.5) + flat("2023-01-09", 1234.5, "02"))
    truth = hub.truth([["2023-01-14", "01", 100.25], ["2023-01-14", "02", 1000]])
    source = write(tmp_path / "source.csv", HEALTHDATA, daily_rows("2023-01-09", 7, value=1.5))
    for file in (path, truth, source):
        resave(file, form)

    assert scoring.score_forecasts(hub.root)["wis"].tolist() == pytest.approx([5.25, 234.5])
    assert ingest.problems().empty
    ingest.pull("healthdata", file=source)
    assert ingest.weekly("healthdata", hub.root)["observation"].tolist() == [10.5, 10.5]
    checks = set(ingest.validate(path, hub.root)["check"])
    assert FORMS[form][1] in (checks or {None})


@pytest.mark.parametrize(
    "text",
    [
        "2023/1/9",
        "20230109",
        "9 Jan 2023",
        "09-Jan-23",
        "January 9, 2023",
        "44935",
        "2023-01-09T00:00:00.000Z",
    ],
)
def test_date_spellings(text):
    assert str(DateReader([text])(text)) == "2023-01-09"


def test_day_and_month_are_told_apart_or_it_is_said(tmp_path):
    assert str(DateReader(["2/4/23", "2/11/23"])("2/4/23")) == "2023-02-04"  # a week apart
    assert str(DateReader(["2/4/23", "13/4/23"])("2/4/23")) == "2023-04-02"
    hub = LegacyHub(tmp_path / "hub").with_two_models()
    truth = write(tmp_path / "t.csv", ["date", "location", "value"], [["2/3/2023", "01", 1]])
    with pytest.raises(ingest.DataError, match=r"t.csv, line 2: the date '2/3/2023' is ambiguous"):
        scoring.leaderboard(hub.root, truth=truth)


@pytest.mark.parametrize(
    ("texts", "separator", "first"),
    [
        (["1,234"], ",", 1234),
        (["1,234", "0,5"], ";", 1.234),
        (["1.234", "0,5"], ";", 1234),
        (["1.234", "0.5"], ";", 1.234),
        (["1 234,5"], ";", 1234.5),
    ],
)
def test_numbers_take_their_mark_from_the_file(texts, separator, first):
    assert NumberReader(texts, separator)(texts[0]) == first


@pytest.mark.parametrize("text", ["1,234", "1.234"])
def test_an_ambiguous_number_is_not_guessed(text):
    with pytest.raises(FileError, match="decimal mark or a thousands separator"):
        NumberReader([text, "12"], ";")(text)
    assert NumberReader([text, "12"], ";", whole=True)(text) == 1234


def test_limits_on_tables(tmp_path):
    path = tmp_path / "file"
    contents = {
        "line is over the limit": b"a,b\n" + b"1," * limits.MAX_LINE_BYTES,
        "columns, over the limit": b"a," * limits.MAX_COLUMNS + b"b\n1\n",
        "open quote": b'a,b\n1,"2\n3,4\n5,6\n',
    }
    for cause, content in contents.items():
        path.write_bytes(content)
        with pytest.raises(FileError, match=cause):
            read_table(path, ["a", "b"])
    duckdb.execute(
        f"COPY (SELECT 1 AS a, 2 AS b FROM range({limits.MAX_PARQUET_ROWS + 1})) TO '{path}' "
        "(FORMAT parquet)"
    )
    with pytest.raises(FileError, match="rows"):
        read_table(path, ["a", "b"])


@pytest.mark.parametrize("is_packed", [False, True])
def test_a_huge_file_is_refused_under_a_memory_cap(tmp_path, is_packed):
    pytest.importorskip("resource")
    hub = LegacyHub(tmp_path / "hub").with_two_models()
    with hub.path.open("wb") as file:
        if is_packed:
            file.write(gzip.compress(b"0" * 2**24) * 40)
        else:
            file.truncate(limits.MAX_FILE_BYTES + 1)
    cap = (
        f"import resource; resource.setrlimit(resource.RLIMIT_DATA, ({limits.MAX_FILE_BYTES},) * 2)"
    )
    assert (
        "over the limit of 512 MB"
        in run("ingest", "validate", hub.path, "--hub", hub.root, code=1, before=cap).stdout
    )


@pytest.mark.parametrize(
    "text",
    [
        "a: " + "[" * 100_000,
        "a0: &a0 [x, x]\n"
        + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}, *a{n}]\n" for n in range(30)),
        "a: &a [*a]",
        "a: " + "x" * limits.MAX_METADATA_BYTES,
    ],
    ids=["deep", "multiplying", "circular", "long"],
)
def test_limits_on_metadata(tmp_path, text):
    (tmp_path / "m.yml").write_text(text)
    with pytest.raises(FileError, match="over the limit"):
        read_metadata(tmp_path / "m.yml")


PIECES = [
    b'"',
    b",",
    b";",
    b"\n",
    b"\r",
    b"\0",
    b"\xff\xfe",
    b"\x1f",
    b"NA",
    b"-",
    b"1e999",
    b"9999-12-31",
    b"0001-01-01",
    b"{",
    b"[",
    b"*a",
    b": ",
    b"9" * 5000,
    "²٣".encode(),
    b"1/2/03",
]


def mutated(content, rng):
    content = bytearray(content)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(content) + 1)
        if rng.random() < 0.4 and (cells := list(re.finditer(rb"[^,\n]+", content))):
            content[slice(*rng.choice(cells).span())] = rng.choice(PIECES)
        else:
            content[at : at + rng.choice([0, 1, 9, 10**6])] = rng.choice(
                [*PIECES, rng.randbytes(3)]
            )
    return bytes(content)


def survives(call, *arguments, **options):
    """Whether the call gave a result. Any exception but our own fails the test."""
    try:
        call(*arguments, **options)
    except ingest.HubscoreError:
        return False
    return True


def fuzz(folder, seed, turns):
    rng, hub = random.Random(seed), LegacyHub(folder / "hub").with_two_models()
    packed = to_parquet(hub.submit("Team-P", flat("2023-01-09", 1)), "2023-01-09-Team-P.parquet")
    truth = write(
        folder / "t.csv",
        ["date", "location", "as_of", "value"],
        [["2023-01-14", "01", "2023-02-01", 1], ["2023-01-14", "02", "2023-02-01", 2]],
    )
    source = write(folder / "s.csv", HEALTHDATA, daily_rows("2023-01-09", 7))
    files = [
        hub.path,
        packed,
        hub.path.with_name("metadata-Team-A.txt"),
        hub.root / "data-locations/locations.csv",
        truth,
        source,
    ]
    clean, outcomes = {path: path.read_bytes() for path in files}, set()
    for _ in range(turns):
        for path, content in clean.items():
            path.write_bytes(mutated(content, rng))
        outcomes.add(survives(ingest.validate, [hub.path, packed], hub.root))
        outcomes.add(survives(scoring.leaderboard, hub.root, truth=truth))
        outcomes.add(survives(ingest.pull, "healthdata", file=source))
    return outcomes


@pytest.mark.slow
def test_a_seeded_fuzz_raises_only_our_own_errors(tmp_path):
    assert fuzz(tmp_path, seed=1, turns=30) == {True, False}


def test_a_parquet_file_that_is_replaced_is_read_anew(tmp_path):
    path = tmp_path / "values.parquet"
    for value in (1, 2):
        duckdb.execute(f"COPY (SELECT 'CA' AS location, {value} AS value) TO '{path}'")
        os.utime(path, (0, 0))  # the same size and time, so that only its content tells
        assert read_table(path, ["value"]).cells("value") == [str(value)]


def test_an_uneven_line_in_another_encoding_prints_no_traceback(tmp_path):
    hub = cases_hub(tmp_path / "hub")
    hub.truth(TRUTH, [[WEEKS[0], "01", 5]])
    hub.submit("Team-A", median(1))
    (path,) = hub.root.glob("model-output/*/*.csv")
    path.write_bytes(path.read_bytes() + "révisé,x\n".encode("cp1252"))
    printed = run("score", "--hub", hub.root, before="")  # pytest would catch it in this process
    assert "Team-A" in printed.stdout
    assert "Traceback" not in printed.stderr
