"""The check of the published numbers fails where it should."""

import re
import tomllib
from collections import Counter
from pathlib import Path

import pytest

from experiments.pins.checking import check, renew
from experiments.pins.quotes import restated
from lte_uplink import InputError
from receivers import Mmse, Mrc

ROOT = Path(__file__).parents[3]
FILE, PAGE = Path("pins.toml"), Path("page.md")
PINS = """
[tolerances.tight]
within = {throughput_mbps = 0.001}  # A comment.

[runs.small]
command = "lte-uplink compare --combiners none,sg:1 --set prbs=6 --set subframes=2 --drops 2"
tolerance = "tight"
quotes = {"page.md" = ["`sg:1` gains {sg:1 throughput_mbps_gain} Mb/s"]}
"""


@pytest.fixture(autouse=True)
def no_picture(monkeypatch):
    monkeypatch.setattr("experiments.runner.comparison.write_image", lambda *_: None)


def test_renewed_pins_hold_until_the_simulator_or_the_page_changes(monkeypatch):
    FILE.write_text(PINS)
    PAGE.write_text("So `sg:1` gains\n9.99 ± 9.9 Mb/s.", "utf-8")
    assert any("has no pin" in fault for fault in check(FILE, [], 1))
    assert renew(FILE, [], 1) == [] and "# A comment." in FILE.read_text()
    pinned = tomllib.loads(FILE.read_text())["runs"]["small"]["values"]["sg:1"]
    gain, interval = pinned["throughput_mbps_gain"], pinned["throughput_mbps_gain_ci"]
    assert PAGE.read_text("utf-8") == f"So `sg:1` gains\n{gain:.2f} ± {interval:.1f} Mb/s."
    assert check(FILE, ["small"], 1) == []

    PAGE.write_text(f"So `sg:1` gains {gain + 0.01:.2f} Mb/s.")
    monkeypatch.setattr(Mmse, "detect", lambda _, *given: Mrc().detect(*given))
    misquote, *departures = check(FILE, [], 1)
    assert f"should read 'So `sg:1` gains {gain:.2f} Mb/s.'" in misquote
    assert departures[0].startswith("small: throughput_mbps of none is")


@pytest.mark.parametrize(
    ("text", "names", "message"),
    [
        (PINS, ["smal"], "did you mean 'small'"),
        (PINS.replace("prbs=6", "prbs=7"), [], "small did not run: error: prbs=7"),
        (PINS.replace("throughput_mbps", "bler"), [], "pins nothing"),
        ("[runs", [], "cannot read"),
    ],
)
def test_a_faulty_list_is_refused(text, names, message):
    FILE.write_text(text)
    with pytest.raises(InputError, match=message):
        check(FILE, names, 1)


def test_a_quote_takes_whole_numbers_in_one_passage():
    values = {("a, b", "x"): -0.04, ("c", "x"): 12.6}
    assert restated("| own 2 | 10.5, 7. |", "| … | {a, b x}, {c x}.", values) == "| own 2 | 0.0, 13. |"
    for page in ("gains 1 dB, gains 2 dB", "loses 1 dB"):
        with pytest.raises(LookupError, match="passages read"):
            restated(page, "gains {c x} dB", values)


def test_every_pin_says_what_it_shows_and_every_tolerance_why():
    pins = tomllib.loads((ROOT / "docs/pins.toml").read_text("utf-8"))
    assert all(run["shows"] and run["values"] for run in pins["runs"].values())
    assert all(tolerance["reason"] for tolerance in pins["tolerances"].values())


def test_the_counts_of_the_papers_claims_are_those_of_their_table():
    pages = [
        " ".join((ROOT / name).read_text("utf-8").split()) for name in ("README.md", "docs/results/paper.md")
    ]
    verdicts = Counter(re.findall(r"\| fig\d\d \|(?:[^|]*\|){3}\W*(reproduced|not|inconclusive)", pages[1]))
    counts = verdicts.total(), verdicts["reproduced"], verdicts["not"], verdicts["inconclusive"]
    for page in pages:
        assert re.search(r"Of \D*{} checks\D*{} \D*{} \D*{} ".format(*counts), page)
