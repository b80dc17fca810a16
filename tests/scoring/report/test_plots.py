import pytest
from matplotlib.colors import to_hex

import scoring
from scoring.report.kinds import KINDS
from tests.commands import run
from tests.hubs import TRUTH, WEEKS, Hubverse, answer, cases_hub, median, model_task


@pytest.mark.parametrize("kind", KINDS)
def test_each_plot_is_drawn_and_says_that_the_demo_is_simulated(shared_home, kind):
    figure = scoring.plot(kind, demo=True, home=shared_home)
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert any("SIMULATED" in text.get_text() for text in figure.texts)


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_image_formats_give_the_same_bytes_each_time(shared_home, tmp_path, suffix, start):
    paths = [tmp_path / f"{name}.{suffix}" for name in ("first", "second")]
    for path in paths:
        command = ("score", "plot", "leaderboard", "--demo", "--home", shared_home)
        run(*command, "--output", path, before="" if path is paths[0] else None)
    assert paths[0].read_bytes().startswith(start)
    assert paths[0].read_bytes() == paths[1].read_bytes()


def test_a_model_keeps_its_colour_whatever_is_selected(shared_home):
    def colour(kind, **options):
        panels = scoring.plot(kind, demo=True, home=shared_home, **options).axes
        panel = next(axes for axes in panels if axes.get_title().startswith("Sim-vague"))
        return to_hex(panel.lines[1].get_color())

    assert (
        colour("coverage")
        == colour("coverage", models="Sim-vague")
        == colour("fans")
        == colour("rate-change")
    )


def test_a_pit_histogram_shares_an_observation_on_a_quantile(tmp_path):
    hub = Hubverse(tmp_path / "hub", model_task("cases", {"quantile": [0.25, 0.5, 0.75]}))
    quartiles = {0.25: 1, 0.5: 2, 0.75: 3}
    hub.submit("Team-A", [r for h in (0, 1) for r in answer("cases", "quantile", quartiles, h)])
    hub.truth(TRUTH, [[WEEKS[0], "01", 2], [WEEKS[1], "01", 9]])
    (axes,) = scoring.plot("pit", hub.root).axes
    assert [bar.get_height() for bar in axes.patches] == [0, 1, 1, 2]


def test_the_plot_by_horizon_has_each_horizons_mean(tmp_path):
    hub = cases_hub(tmp_path / "hub")
    hub.submit("Team-A", median(11) + median(14, horizon=1))
    hub.truth(TRUTH, [[day, "01", 10] for day in WEEKS])
    assert list(scoring.plot("horizons", hub.root).axes[0].lines[0].get_ydata()) == [1, 4]


def test_fans_of_an_unobserved_round_start_from_the_latest_observation(tmp_path):
    hub = cases_hub(tmp_path / "hub")
    for model, value in (("Team-A", 11), ("Team-B", 14)):
        hub.submit(model, median(value, WEEKS[2]))
    hub.truth(TRUTH, [[WEEKS[0], "01", 7], [WEEKS[1], "01", 9]])
    (axes,) = scoring.plot("fans", hub.root, last=1).axes
    joins = [list(line.get_ydata()) for line in axes.lines if line.get_linestyle() == ":"]
    assert joins == [[9, 11], [9, 14]]
