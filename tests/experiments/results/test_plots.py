"""What the plots show, and the tables in the terminal."""

import io
import itertools
import sys
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.image import imread

from experiments import compare
from experiments.results.labels import fill, readable, with_maths
from experiments.results.measures import RATES
from experiments.results.merging import load_together
from experiments.results.printing import print_summary
from experiments.results.styles import style
from experiments.scenario.catalogue import CATALOGUE
from lte_uplink import InputError
from tests.experiments.made_up import results_of

RELEASED = Path(__file__).parents[2] / "released" / "results_1"


def legend(figure):
    return [label.get_text() for label in figure.legends[0].get_texts()]


def rising(point, combiner, drop):
    rate = 0.0 if point.get("snr_db") == 10 else 0.01 * (1 + drop)
    figures = {"throughput_mbps": [drop, drop + 0.5], "shifters": [64, 64], "power_w": [2.5, 2.5]}
    return figures | {name: [rate, rate] for name in RATES}


def test_blocks_share_one_panel_of_a_columns_width():
    results = results_of(rising, 3, scenario={"snr_db": [0, 5], "estimator": ["ls", "fft"]})
    figure = results.plot(baseline="fft")
    assert legend(figure) == ["LS", "FFT"] and figure.get_figwidth() == 3.5
    assert [axes.get_ylabel() for axes in figure.axes] == [
        "Throughput per user (Mb/s)",
        "Gain over FFT (Mb/s)",
    ]
    assert legend(results.plot(x="estimator")) == ["SNR per port = 0 dB", "SNR per port = 5 dB"]


@pytest.mark.parametrize("rate", RATES)
def test_a_rate_has_a_log_axis_and_a_point_without_errors_lies_on_its_edge(rate):
    figure = results_of(rising, 3, scenario={"snr_db": [0, 10]}).plot(rate)
    (axes,) = figure.axes
    (mark,) = (line for line in axes.lines if line.get_marker() == "v" and len(line.get_ydata()))
    assert axes.get_yscale() == "log" and 0 < axes.get_ylim()[0] < 0.02 and axes.get_ylim()[1] <= 1.1
    edge = axes.transData.transform([[10, axes.get_ylim()[0]]])
    np.testing.assert_allclose(mark.get_transform().transform(mark.get_xydata()), edge)
    assert "_" not in axes.get_ylabel() and legend(figure) == ["beam selection", "no errors"]


def test_a_pdf_saved_from_python_has_truetype_fonts_and_changes_no_setting():
    settings, figure = dict(matplotlib.rcParams), results_of(rising, 3).plot()
    figure.savefig("alone.pdf")
    assert b"/FontFile2" in Path("alone.pdf").read_bytes() and b"/Type3" not in Path("alone.pdf").read_bytes()
    assert dict(matplotlib.rcParams) == settings
    # Such a file writes its fonts later, and a page that was encoded for other fonts would be garbled.
    for name, save in (("ours.pdf", type(figure).savefig), ("plain.pdf", matplotlib.figure.Figure.savefig)):
        with PdfPages(name, metadata={"CreationDate": None}) as pages:
            save(figure, pages, format="pdf")
        figure.set_layout_engine("none")
    assert Path("ours.pdf").read_bytes() == Path("plain.pdf").read_bytes()


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("joint:inf, mmse-sic", "unquantised joint, MMSE-SIC"),
        ("bb:2:bound=published", "2-bit branch and bound (bound=published)"),
        ("none, rf_chains=8, adc_bits=none", "beam selection, RF chains $K$ = 8, ADC bits = none"),
        ("Mine (B=2, K=3), zf", "Proposed, ZF"),
        ("my sg:2", "my sg:2"),
    ],
)
def test_only_built_in_names_are_spelled_out(name, shown):
    assert readable(name, {"Mine (B=2, K=3)": "Proposed"}) == shown


def test_a_line_never_breaks_within_a_formula():
    assert fill(r"Gain at $\theta = \alpha + 1$ and $K$", 17) == "Gain at $\\theta = \\alpha + 1$\nand $K$"


def test_a_name_stays_text_and_a_label_or_title_may_hold_formulas():
    results = results_of(rising, 3, ["_$x^$", "sg:2", "svd", "eigenbeams (SVD)"], {"snr_db": [0, 5]})
    figure = results.plot(title="From $5 to $10 at $K = 8$", labels={"sg:2": "Mine, $B = 2$"})
    figure.draw_without_rendering()
    assert legend(figure) == ["\N{ZERO WIDTH SPACE}_\\$x^\\$", "Mine, $B = 2$", "svd", "eigenbeams (SVD)"]
    assert figure.get_suptitle() == r"From \$5 to \$10 at $K = 8$"
    assert with_maths(r"$\nothing$ \$a\$") == r"\$\nothing\$ \$a\$"


def test_the_gain_panel_and_the_footnote_can_be_chosen():
    results = results_of(rising, 3, ["none", "svd"], {"snr_db": [0, 5]})
    without, with_gain = results.plot(gain=False, footnote=False), results.plot("ser", gain=True)
    assert len(without.axes) == 1 and not without.texts
    assert len(with_gain.axes) == 2 and with_gain.texts[0].get_text().startswith("3 drops")
    with pytest.raises(InputError, match="needs a baseline"):
        results_of(rising, 3).plot(gain=True)


def test_the_command_draws_what_python_draws_at_the_size_asked_for(cli):
    options = ["--size", "3x2.5", "--no-gain", "--title", "$K$", "--label", "sg:2=$B=2$", "--out", "cli.png"]
    assert cli("plot", RELEASED, *options)[0] == 0
    figure = load_together([RELEASED]).plot(size=(3, 2.5), gain=False, title="$K$", labels={"sg:2": "$B=2$"})
    figure.savefig("python.png", dpi=200)
    assert imread("cli.png").shape[:2] == (500, 600) and np.array_equal(
        imread("cli.png"), imread("python.png")
    )


def test_the_cdf_is_over_users_and_names_the_5th_percentile():
    (axes,) = results_of(rising, 50).plot(cdf=True).axes
    users = np.arange(100) / 2
    assert set(axes.lines[0].get_xdata()) == set(users)
    assert f"{np.percentile(users, 5):.3g}" in axes.get_title()


def test_any_two_curves_differ_without_colour():
    designs = {"sg", "bb", "joint", "round", "switched", "grouped", "rate", "altmin", "descent"}
    names = [f"{name}:{bits}" for name in designs | set(CATALOGUE["combiner"]) for bits in (1, 2, 3, "inf")]
    names += ["none", "svd", "digital"]
    looks = [style(name, names) for name in names]
    for a, b in itertools.combinations(looks, 2):
        assert any(a.get(key) != b.get(key) for key in ("linestyle", "marker", "fillstyle"))


@pytest.mark.parametrize(
    ("options", "start"),
    [("--out a.png", b"\x89PNG"), ("--metric ser --out new/a.PDF", b"%PDF"), ("--cdf --out a.svg", b"<?xml")],
)
def test_a_folder_of_the_first_release_is_plotted(options, start, cli):
    assert cli("plot", RELEASED, *options.split())[0] == 0
    assert Path(options.split()[-1]).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--out a.jpg", "end it in .png"),
        ("--metric bler --out a.png", "unknown metric 'bler'"),
        ("--x beams --out a.png", "unknown swept key 'beams': use one of snr_db"),
        ("--baseline svd --out a.png", "unknown baseline"),
        ("--cdf --x snr_db --out a.png", "leave out x"),
        ("--size 3.5 --out a.png", "no width and height"),
        ("--size 89x60 --out a.png", "in inches"),
        ("--size 1x1 --out a.png", "no room for the panels"),
        ("--label svd=Ideal --out a.png", "start it with one of"),
        ("--no-gain --baseline none --out a.png", "no effect without the gain panel"),
        ("missing --out a.png", "missing holds no results"),
    ],
)
def test_a_bad_plot_is_refused(options, message, cli):
    status, _, errors = cli("plot", RELEASED, *options.split())
    assert (status, errors.count("\n"), list(Path().iterdir())) == (2, 1, []) and message in errors


def test_folders_join_into_a_sweep_or_stay_apart(small):
    for name, changes in {
        "a": {"snr_db": [-5, 5]},
        "b": {"snr_db": 0},
        "c": {"snr_db": 0, "seed": 1},
    }.items():
        compare("none", drops=2, out=name, **small | changes)
    a, b, c = map(Path, "abc")
    whole = compare("none", drops=2, snr_db=[-5, 5, 0], **small)
    assert load_together([a, b]).summary().equals(whole.summary())
    assert legend(load_together([b, c]).plot(cdf=True)) == ["b", "c"]
    assert legend(load_together([a, RELEASED]).plot()) == [
        "beam selection, a", "beam selection, results_1", "2-bit greedy, results_1",
    ]  # fmt: skip


@pytest.mark.parametrize("parts", ["ideal", "typical"])
def test_the_table_fits_80_columns_and_shows_the_costs_of_real_parts(parts, capsys):
    scenario = {"parts": parts, "snr_db": [0, 10], "estimator": ["ls", "a_long_name_" * 4]}
    print_summary(results_of(rising, 3, ["none", "bb:2:bound=published"], scenario), "none")
    output = capsys.readouterr().out
    assert max(map(len, output.splitlines())) <= 80 and "\N{HORIZONTAL ELLIPSIS}" not in output
    assert ("(W)" in output) == (" 2.5 " in output) == (parts == "typical")


@pytest.mark.parametrize(("columns", "has_all"), [(80, False), (200, True)])
def test_the_table_stays_in_one_piece_and_leaves_out_what_does_not_fit(columns, has_all, capsys, monkeypatch):
    def measured(*case):
        return {
            name: values for name, values in rising(*case).items() if name not in ("missed", "false_alarm")
        }

    monkeypatch.setenv("COLUMNS", str(columns))
    print_summary(
        results_of(measured, 3, ["selection", "fully connected"], {"parts": "typical"}), "selection"
    )
    output = capsys.readouterr().out
    assert output.count("combiner") == 1 and max(map(len, output.splitlines())) <= columns
    assert all(word in output for word in ("per user", "paired", "(W)")) and ("SER" in output) == has_all


def test_a_name_that_other_runs_have_is_not_taken_for_a_slip(small):
    results = compare("none", drops=1, interferers=1, inr_db=[0, 5], **small)
    for options, remedy in [
        ({"figure": "bler"}, "run with coding=turbo"),
        ({"x": "snr_db"}, "use one of inr_db"),
        ({"figure": "weakest_user_mbps", "cdf": True}, "use throughput_mbps"),
        ({"figure": "sinr"}, "did you mean 'sinr_db'"),
    ]:
        with pytest.raises(InputError, match=remedy):
            results.plot(**options)


def test_an_ascii_terminal_gets_aligned_tables(monkeypatch):
    monkeypatch.setattr(sys, "stdout", terminal := io.TextIOWrapper(io.BytesIO(), "ascii"))
    print_summary(results_of(rising, 3, ["none", "5 \N{MICRO SIGN}s"]), "none")
    terminal.seek(0)
    first, second = (line for line in terminal if "+/-" in line)
    assert second.startswith(r"5 \xb5s") and first.index("+/-") == second.index("+/-")
