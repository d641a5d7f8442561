"""Loss, noise and power."""

from dataclasses import fields, replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from channels import Awgn
from experiments import compare
from lte_uplink import AntennaArray, InputError, Link, Scene, Uncoded, Wiring
from receivers import Digital, Hardware, IdealEstimator, Parts, Receiver
from receivers.combiners import Eigenbeams, GroupedNetwork, SequentialGreedy, StrongestBeams, SwitchedNetwork
from tests.lte_uplink.builders import DOMAINS, db, small_link

PARTS = Parts(lna_gain_db=12)
SMALL = {"array": "1x8x2", "beams": 8, "rf_chains": 4, "prbs": 6, "subframes": 2, "drops": 1}


def friis_db(*stages):
    """The noise figure of a cascade of (gain, noise figure), all in dB."""
    gains, figures = 10 ** (np.array(stages).T / 10)
    return db(1 + np.sum((figures - 1) / np.cumprod(np.r_[1, gains[:-1]])))


def one_beam_a_chain(network):
    return SimpleNamespace(design=lambda covariance, chains: np.eye(chains, 8), wiring=Wiring(network, 2))


@pytest.mark.parametrize("domain", DOMAINS)
@pytest.mark.parametrize("hardware", [Hardware(), Hardware(adc_bits=14)], ids=["linear", "converted"])
@pytest.mark.parametrize(
    ("combiner", "lens_db", "passive_db"),
    [
        (Digital(), 0, 0),
        (StrongestBeams(), 2, 3),
        (one_beam_a_chain("grouped"), 2, 3 + db(2) + 0.5 + 1.5),
        (one_beam_a_chain("switched"), 2, 3 + db(4 * 8) + 5 * 0.5 + 1.5),
    ],
    ids=["digital", "selection", "grouped", "switched"],
)
def test_one_path_meets_the_noise_of_friis_formula(combiner, lens_db, passive_db, hardware, domain):
    settings = {
        "users": 1,
        "snr_db": 10,
        "prbs": 25,
        "estimator": IdealEstimator(),
        "coding": Uncoded("qpsk"),
    }
    link = small_link(
        Awgn(),
        combiner,
        array=AntennaArray(1, 16, 1),
        parts=PARTS,
        hardware=hardware,
        domain=domain,
        **settings,
    )
    figure_db = friis_db((-lens_db, lens_db), (12, 2), (-passive_db, passive_db), (0, 8))
    assert link.run()["sinr_db"] == pytest.approx(10 + db(16) - (figure_db - 2), abs=0.12)


@pytest.mark.parametrize(
    ("combiner", "shifters", "milliwatts"),
    [
        (StrongestBeams(), 0, 8 * 5),
        (GroupedNetwork(2), 32, 32 * 5 + 32 * 21),
        (SequentialGreedy(1), 256, 32 * 5 + 256 * 10),
        (SwitchedNetwork(3), 256, 32 * 5 + 256 * 31.5),
        (Eigenbeams(), 256, 32 * 5 + 256 * 42),
        (Digital(), 0, 120 * 240),
    ],
    ids=str,
)
def test_every_part_is_counted(combiner, shifters, milliwatts):
    assert Receiver(combiner).costs(Scene()) == pytest.approx(
        (shifters, (128 * 20 + 8 * 240 + milliwatts) / 1e3)
    )


def test_the_energy_efficiency_counts_all_the_users():
    figures = Link(Awgn(), Receiver(StrongestBeams()), subframes=1).run()
    assert figures["mbit_per_joule"] == pytest.approx(figures["throughput_mbps"].sum() / 4.52)


@pytest.mark.parametrize("name", [part.name for part in fields(Parts)])
def test_each_part_changes_the_rate_or_the_power(name):
    combiner = GroupedNetwork({"shifter_1bit_mw": 1, "shifter_4bit_mw": 3}.get(name, 2))
    changed = replace(PARTS, **{name: getattr(PARTS, name) + 1})
    before, after = (
        small_link(combiner=combiner, parts=parts, subframes=1).run() for parts in (PARTS, changed)
    )
    measure = "power_w" if name.endswith("_mw") else "evm_percent"
    assert (
        (after[measure] > before[measure]) == (name != "lna_gain_db" and name != "lna_noise_figure_db")
    ).all()
    assert (after[measure] != before[measure]).all()


def test_the_scale_of_free_weights_makes_no_gain():
    loud = SimpleNamespace(design=lambda covariance, chains: 1e3 * Eigenbeams().design(covariance, chains))
    rates = [small_link(combiner=combiner, parts=PARTS).run()["sinr_db"] for combiner in (Eigenbeams(), loud)]
    assert rates[0] == pytest.approx(rates[1], abs=1e-3)


def test_a_file_gives_defaults_that_can_still_be_swept(tmp_path):
    (file := tmp_path / "mine.toml").write_text("version = 1\nLNA_gain_db = 12\nlna_mw = 39\n")
    from_file = compare("sg:2", parts=str(file), **{"parts.lna_mw": [39, 50]}, **SMALL).rows
    typed = compare("sg:2", parts="typical:lna_gain_db=12", **{"parts.lna_mw": [39, 50]}, **SMALL).rows
    assert from_file.equals(typed) and typed["power_w"].nunique() == 2


def test_an_edited_file_is_not_mixed_with_earlier_results(tmp_path):
    (file := tmp_path / "mine.toml").write_text("lna_mw = 39")
    compare("none", parts=str(file), out=tmp_path / "out", **SMALL)
    file.write_text("lna_mw = 40")
    with pytest.raises(InputError, match="was changed"):
        compare("none", parts=str(file), out=tmp_path / "out", **SMALL)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("switch_loss_db = -1", "switch_loss_db=-1.* out of range"),
        ("mixer_mw = 3", "unknown setting"),
        ("lna_mw = nan", "out of range"),
        ("version = 2", "upgrade"),
    ],
)
def test_a_bad_file_is_refused(text, message, tmp_path):
    (file := tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        compare("none", parts=str(file), **SMALL)


def test_a_loss_is_refused_for_ideal_parts_and_the_example_file_works():
    with pytest.raises(InputError, match=r"no effect with parts=ideal.*parts=typical"):
        compare("none", **{"parts.lna_gain_db": 20}, **SMALL)
    example = Path(__file__).parents[3] / "experiments" / "examples" / "parts" / "weak_amplifiers.toml"
    assert compare("none", parts=str(example), **SMALL).rows["power_w"][0] == pytest.approx(
        (16 * 39 + 4 * 245) / 1e3
    )
