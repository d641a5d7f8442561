"""`inspect` draws the drop that `compare` simulates, or says in one line why it cannot."""

import gc
import weakref
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest

from channels import PaperChannel, save_drop
from experiments import compare, inspect
from experiments.inspection import timeline
from lte_uplink import AntennaArray, Grant, InputError, Link, Scene
from receivers.combiners import Eigenbeams

EXAMPLES = Path(__file__).parents[3] / "experiments" / "examples"
CELL = {"cell_users": 5, "grant_delay_ms": 2, "update_ms": 5}


def panels(figure, **labels):
    return [axes for axes in figure.axes if all(getattr(axes, f"get_{k}")() == v for k, v in labels.items())]


def texts(figure):
    return [text.get_text() for text in figure.texts]


class Wandering(Eigenbeams):
    """Keeps state from call to call."""

    calls = 0

    def design(self, covariance, rf_chains):
        vars(self)["calls"] = self.calls + 1
        return np.roll(super().design(covariance, rf_chains), self.calls, axis=1)


class OnlyFirst:
    """Grants user 0 the upper half of six PRB, in odd subframes."""

    def schedule(self, subframe, reports):
        return [Grant(0, 3, 3)] * (subframe % 2)


class Nobody:
    def schedule(self, subframe, reports):
        return []


@pytest.mark.parametrize(
    ("combiners", "keys"),
    [
        ({"sg": "sg:2", "own": Wandering()}, {"snr_db": [-5, 5], "interferers": 1, "phase_error_deg": 10}),
        ("none,digital", {"budget_w": 2, "waveform": "sc-fdma", "coding": "turbo", "covariance": "tracked"}),
        ("none,digital", CELL),
    ],
)
def test_the_throughput_drawn_is_that_of_compare(combiners, keys, small):
    settings = small | keys | {"seed": 7}
    inspection = inspect(combiners, drop=1, **settings)
    expected = compare(combiners, drops=2, **settings).rows.query("drop == 1")[inspection.rows.columns]
    assert expected.throughput_mbps.nunique() > 2
    pd.testing.assert_frame_equal(
        inspection.rows, expected.reset_index(drop=True), check_dtype=False, rtol=1e-9
    )

    figure, in_cell = inspection.plot(), "cell_users" in keys
    columns = panels(figure, ylabel="Cell (Mb/s)" if in_cell else "User (Mb/s)")
    by_column = expected.throughput_mbps.to_numpy().reshape(len(columns), -1)
    for axes, mbps in zip(columns, by_column, strict=True):
        drawn = [line.get_ydata().mean() for line in axes.lines[:-1]]
        assert drawn == pytest.approx([mbps.sum()] if in_cell else mbps)
        heading = f"{mbps.sum():.2f} Mb/s in the cell" if in_cell else f"{mbps.mean():.2f} Mb/s per user"
        assert heading in texts(figure)
    for row in (columns, panels(figure, ylabel="SINR (dB)")):
        assert len({axes.get_ylim() for axes in row}) == 1


def test_receivers_that_start_at_different_times_show_the_same_subframe(small):
    combiners = {"now": "none", "late": {"combiner": "none", "weights_delay_ms": 3}}
    now, late = inspect(combiners, **small)._views
    assert now.snapshot.subframe == late.snapshot.subframe == small["subframes"]
    assert (now.timeline.edges_ms[[0, -1]].tolist(), late.timeline.edges_ms[[0, -1]].tolist()) == (
        [1, 7],
        [4, 10],
    )
    assert np.array_equal(now.snapshot.powers, late.snapshot.powers)


def test_a_long_drop_is_summed_in_steps_and_keeps_few_records(small, monkeypatch):
    monkeypatch.setattr(timeline, "MOST_STEPS", 4)
    alive, most, trace = weakref.WeakSet(), [], Link.trace

    def watched(*arguments):
        for record in trace(*arguments):
            alive.add(record)
            most.append(len(alive))
            yield record

    monkeypatch.setattr(Link, "trace", watched)
    gc.disable()  # Records that only a collection frees would pile up between collections.
    try:
        (view,) = inspect("none", **small | {"subframes": 11})._views
    finally:
        gc.enable()
    bits = np.array([record.delivered_bits for record in trace(view.link)])
    assert max(most) <= 3 and view.timeline.edges_ms.tolist() == pytest.approx([1, 4, 7, 10, 12])
    assert view.timeline.mbps == pytest.approx(
        np.array([bits[n : n + 3].mean(0) for n in (0, 3, 6, 9)]) / 1e3
    )
    assert view.timeline.mean_mbps == pytest.approx(bits.mean(axis=0) / 1e3)


def test_a_cell_shows_its_grants_and_places_and_names_the_users_without_a_grant(small):
    inspection = inspect("none", **small, cell_users=3, scheduler=OnlyFirst())
    assert "no grant went to user 1, 2 in this drop" in inspection.warnings
    figure = inspection.plot()
    (grants,), (places,) = (
        panels(figure, xlabel="Time (ms)", ylabel="User"),
        panels(figure, ylabel="Distance (m)"),
    )
    expected = np.zeros((3 * 6, 6))
    expected[:3, ::2] = 1
    assert np.array_equal(grants.images[0].get_array(), expected)
    assert panels(figure, ylabel="SINR (dB)")[0].lines[0].get_xdata().tolist() == [3, 4, 5]
    assert inspection._views[0].snapshot.subframe == 5
    distances_m = inspection.links["none"].run()["distance_m"]
    assert [text.get_position()[1] for text in places.texts] == distances_m.tolist()


def test_every_kind_of_receiver_and_channel_gets_its_column(small):
    save_drop("drop.npz", PaperChannel(), Scene(AntennaArray(1, 8, 2)), subframes=6, history_ms=10)
    own = {
        "subarrays": {"combiner": "subarray:2", "lens": "none", "rf_chains": 4, "beams": "auto"},
        "ports": {"lens": "none", "users": 1, "domain": "time"},
        "one antenna": {"combiner": "digital", "array": "1", "users": 1, "snr_db": "inf"},
        "crowd": {"users": 8, "rf_chains": 8, "array": "8x1x2", "first_prb": 2, "allocated_prbs": 4},
        "$tored": {"channel": "stored:path=drop.npz", "cell_users": 2},
        "dense": {"lens": f"{EXAMPLES}/lens.py:DenseLens", "channel": "epa", "coding": "turbo"},
        "silent": {"scheduler": Nobody()},
    }
    combiners = {label: {"combiner": "svd"} | keys for label, keys in own.items()}
    inspection = inspect(combiners, **small | {"subframes": 2})
    with pytest.raises(InputError, match="did you mean 'crowd'"):
        inspection.plot(labels={"crowds": "Many"})
    figure = inspection.plot(title="", labels={"crowd": "$U = 8$"})
    assert texts(figure)[2:5] == ["one antenna", "$U = 8$", r"\$tored"]
    assert [axes.get_xlabel() for axes in figure.axes[: len(own)]] == [
        "Antenna port (16 of 16 in use)",
        "Antenna port (8 of 16 in use)",
        "Antenna port (1 of 1 in use)",
        "Beams by elevation (8 of 16 in use)",
        "Beams by azimuth (8 of 16 in use)",
        "Beams by azimuth (8 of 32 in use)",
        "Beams by azimuth (8 of 16 in use)",
    ]
    assert len(panels(figure, ylabel="SINR (dB)")) == len(own) - 1
    assert len(panels(figure, ylabel="Path loss (dB)")) == 1
    assert "turbo code for dense, and otherwise" in texts(figure)[-1] and "calibrated" in texts(figure)[-1]


def test_the_command_reads_a_scenario_and_writes_truetype(cli, small_arguments, monkeypatch):
    traced, trace = [], Link.trace
    monkeypatch.setattr(Link, "trace", lambda link, *drop: traced.append(drop) or trace(link, *drop))
    Path("mine.toml").write_text('combiners = ["none", "svd"]\nbaseline = "none"\ndrops = 1\nusers = 1')
    command = "inspect", "mine.toml", *small_arguments, "--combiners", "svd", "--drop", 2, "--seed", 3
    assert cli(*command, "--out", "new/drop.pdf")[:2] == (0, f"Saved {Path('new/drop.pdf')}\n")
    written = Path("new/drop.pdf").read_bytes()
    assert b"/FontFile2" in written and b"/Type3" not in written and traced == [(2, 3)]


def test_an_interrupted_command_leaves_no_file_and_promises_no_resuming(cli, monkeypatch):
    monkeypatch.setattr(Link, "trace", Mock(side_effect=KeyboardInterrupt))
    assert cli("inspect", "--combiners", "none", "--out", "new/drop.png") == (130, "", "Interrupted.\n")
    assert not any(Path().iterdir())


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("--out drop.jpg", "end it in .png, .pdf or .svg"),
        ("--out folder.png", "cannot write folder.png"),
        ("--out old.png/drop.png", "cannot write old.png"),
        (f"--out {'x' * 250}.png", "cannot write xxx"),
        ("--out old.png --drop -1", "drop=-1 is out of range"),
        ("--out new/drop.png --drop 1.5", "--drop"),
        ("--out old.png --set drops=3", "drops has no effect on a single drop"),
        ("--out old.png --set snr_db=0,5", "7 combiner(s) with the sweep of snr_db need 14 columns"),
        ("--out old.png --set budget_w=0.1", "no receiver fits"),
    ],
    ids=lambda text: text[:40],
)
def test_bad_input_is_refused_before_anything_runs_or_is_written(arguments, complaint, cli, monkeypatch):
    monkeypatch.delattr(Link, "trace")
    Path("folder.png").mkdir()
    Path("old.png").write_text("old")
    status, output, errors = cli("inspect", *arguments.split())
    assert (status, output, errors.count("\n")) == (2, "", 1) and complaint in errors
    assert sorted(path.name for path in Path().rglob("*")) == ["folder.png", "old.png"]
    assert Path("old.png").read_text() == "old"
