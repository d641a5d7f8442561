"""The figure scripts, on very few and short drops, and the report."""

import html
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from experiments import reproduce
from experiments.figures import cell, leaderboard
from experiments.reproduction import lab, report, scripts
from experiments.reproduction.scripts import FIGURES
from experiments.runner import workers
from lte_uplink import InputError, SimulationWarning

SCRIPTS = Path(__file__).parents[3] / "experiments" / "figures"


@pytest.fixture
def tiny(monkeypatch):
    run = lab.Lab._run

    def short(lab, kind, names, _, keys):
        # A narrow carrier is quicker, and what is checked here is the files, not their numbers.
        narrow = {} if "allocated_prbs" in keys else {"prbs": 15}
        return run(lab, kind, names, 2, narrow | keys | {"subframes": 3})

    monkeypatch.setattr(lab.Lab, "_run", short)


def test_every_script_is_listed():
    assert sorted(FIGURES) == sorted(path.stem for path in SCRIPTS.glob("[!_]*.py"))


@pytest.mark.parametrize("name", FIGURES)
def test_each_figure_is_drawn_and_redrawn_without_simulating(name, tiny, monkeypatch):
    if name == "cell":  # Tracking its many users on the whole carrier would take a minute.
        monkeypatch.setitem(cell.CELL, "prbs", 6)
        monkeypatch.setitem(cell.CELL, "covariance", "subframe")
        monkeypatch.setattr(cell, "USERS", [6])
        monkeypatch.setattr(cell, "DISTANCES_M", [400])
    write, asked = scripts.write_image, []

    def write_png(path, figure):
        """A PDF has the same layout and labels, so one figure's stands for the others."""
        asked.append(path.suffix)
        if path.suffix == ".png" or name == "fig02":
            write(path, figure)

    monkeypatch.setattr(scripts, "write_image", write_png)
    claims = reproduce(name, quick=True, out="out")
    table = Path(f"out/{name}.csv").read_bytes()
    assert len(pd.read_csv(f"out/{name}.csv")) >= 8
    assert Path(f"out/{name}.png").read_bytes().startswith(b"\x89PNG")
    assert asked == [".png", ".pdf"]
    assert name != "fig02" or Path("out/fig02.pdf").read_bytes().startswith(b"%PDF")
    assert list(pd.read_csv("out/claims.csv")["verdict"]) == list(claims["verdict"])
    monkeypatch.setattr(workers, "simulate", None)
    monkeypatch.setattr(scripts, "write_image", lambda *_: None)  # Rendering takes most of a redraw.
    reproduce(name, quick=True, out="out")
    assert Path(f"out/{name}.csv").read_bytes() == table


def test_leakage_follows_the_dirichlet_kernel():
    reproduce("2", out="out")
    beam, aligned, between = pd.read_csv("out/fig02.csv").to_numpy().T
    offset = np.pi * (beam / 16 - np.sin(0.063) / 2)
    np.testing.assert_allclose(aligned, beam == 0, atol=1e-12)
    np.testing.assert_allclose(between, (np.sin(16 * offset) / (16 * np.sin(offset))) ** 2)


def test_the_report_gathers_the_folders_figures_and_needs_no_other_file(tiny):
    reproduce("fig09", quick=True, out="out")
    claims = reproduce("fig02", out="out")
    page = Path("out/report.html").read_text()
    assert list(claims["figure"]) == ["fig09"] and claims["verdict"][0] in page
    assert page.index('id="fig02"') < page.index('id="fig09"') and "Do not quote" in page
    assert all(target.startswith(("#", "data:")) for target in re.findall(r'(?:src|href)="([^"]*)', page))


def test_figures_of_other_software_are_left_out_of_the_report(tiny, monkeypatch):
    reproduce("fig09", out="out")
    monkeypatch.setattr(report, "software", lambda: {"source": "newer"})
    assert reproduce("fig02", out="out").empty
    page = Path("out/report.html").read_text()
    assert 'id="fig09"' not in page and re.search("Left out.*fig09", page)


def test_a_copied_script_runs_by_itself_and_its_text_stays_text():
    shutil.copy(SCRIPTS / "fig02.py", "mine.py")
    script = (
        Path("mine.py")
        .read_text()
        .replace("DFT leakage", "<script>")
        .replace("ANTENNAS = 16", "ANTENNAS = 8")
    )
    Path("mine.py").write_text(script)
    subprocess.run([sys.executable, "mine.py", "--out", "out"], check=True)
    page = Path("out/report.html").read_text()
    assert len(pd.read_csv("out/mine.csv")) == 8 and "&lt;script&gt;" in page and "<script>" not in page


@pytest.mark.parametrize("name", ["run.json", "fig02.png", "report.html"])
def test_a_folder_with_other_work_is_refused(name):
    Path("out").mkdir()
    Path("out", name).write_text("mine")
    with pytest.raises(InputError, match="belongs to something else"):
        reproduce("fig02", out="out")
    assert [path.read_text() for path in Path("out").iterdir()] == ["mine"]


@pytest.mark.parametrize("users", ["[1, 3, 5]", "[3]"])
def test_a_copied_script_runs_with_another_sweep_and_judges_no_claim(users):
    Path("mine.py").write_text(
        (SCRIPTS / "fig09.py").read_text().replace("users=[2, 4]", f"users={users}, prbs=6")
    )
    with pytest.warns(SimulationWarning, match="not judged, as the script was edited"):
        assert reproduce("mine.py", drops=1, out="out").empty
    assert str(pd.read_csv("out/mine.csv")["users"].unique().tolist()) == users


def test_claims_are_judged_with_other_drops_and_seeds_but_not_on_another_scenario(cli):
    def run(*options):
        status, _, errors = cli("reproduce", "fig09", "--drops", 2, "--jobs", 1, "--out", "out", *options)
        assert status == 0, errors
        return pd.read_csv("out/fig09.csv"), pd.read_csv("out/claims.csv")

    (usual, claims), (reseeded, same_scenario) = run(), run("--seed", 1, "--set", "snr_db=0")
    assert list(claims["run"]) == list(same_scenario["run"]) == ["2 drops"] and set(usual["drops"]) == {2}
    assert not usual.equals(reseeded)
    table, claims = run(
        "--set", "rf_chains=2:2:6", "--set", "users=3", "--set", "prbs=6", "--combiners", "round:1"
    )
    assert claims.empty and set(table["rf_chains"]) == {2, 4, 6} and "round:1" in set(table["combiner"])
    assert "Changed to users=3, prbs=6, rf_chains=2,4,6" in Path("out/report.html").read_text()


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("fig09", {"snr_db": [0, 5]}, "no axis for snr_db"),
        ("conformance", {"snr_db": 0}, "varies snr_db from study to study"),
        ("fig09", {"precision": "1%"}, "chooses its precision itself"),
        ("fig09", {"combiners": "gs:2"}, "unknown combiner"),
    ],
)
def test_a_change_that_would_mislabel_a_figure_is_refused(name, settings, message, tiny):
    with pytest.raises(InputError, match=message):
        reproduce(name, out="out", **settings)


def test_a_script_that_loops_over_a_key_follows_the_users_values(tiny):
    reproduce("fig10_coded", beams=12, snr_db=3, prbs=6, out="out")
    assert pd.read_csv("out/fig10_coded.csv")[["beams", "snr_db"]].drop_duplicates().to_numpy().tolist() == [
        [12, 3]
    ]


SCRIPT = """
import numpy as np
from experiments.figures import Claim, Drawing, estimate, panels
SMALL = dict(array="1x8x2", beams=8, rf_chains=3, prbs=6, subframes=2)

def draw(lab):
    runs = [{}]
    claim = Claim.positive("Mine", "", estimate(float, np.array([1.0, 1.1])), "")
    return Drawing(panels()[0], runs[0].summary()[["combiner", "efficiency"]], [claim])
"""


def script(studies):
    Path("mine.py").write_text(SCRIPT.format(studies))
    return "mine.py"


def test_a_figure_names_its_kind_of_throughput_and_its_claims_count_apart(cli, monkeypatch):
    footnotes = []
    monkeypatch.setattr(scripts, "add_footnote", lambda _, note: footnotes.append(note))
    mine = script('lab.throughput(["none"], 1, coding="turbo", **SMALL)')
    output = cli("reproduce", mine, "fig09", "--drops", 1, "--jobs", 1, "--out", "out")[1]
    page = html.unescape(Path("out/report.html").read_text())
    for shown in (output, page, footnotes[0]):
        assert shown.count("Throughput is decoded with LTE's turbo code") == 1
    assert "Throughput" not in footnotes[1] and set(pd.read_csv("out/mine.csv")["throughput_decoded"]) == {1}
    assert dict(pd.read_csv("out/claims.csv")[["figure", "in_paper"]].values) == {
        "fig09": True,
        "mine": False,
    }
    for shown in (" ".join(output.split()), page):
        assert re.search(
            r"(?s)paper's claims.*0 reproduced.*1 inconclusive.*not the paper's.*1 reproduced", shown
        )


@pytest.mark.parametrize("late", ["users=1", "power_offsets_db=[0, -3]"])
def test_a_change_that_only_a_late_study_refuses_is_refused_after_one_drop(late):
    mine = script(f'lab.throughput(["none"], 50, **SMALL), lab.throughput(["none"], 50, {late}, **SMALL)')
    with pytest.raises(InputError, match="users"):
        reproduce(mine, users=3, out="out")
    assert [len(path.read_text().splitlines()) for path in Path("out").rglob("journal.jsonl")] == [1]


def test_a_change_that_no_study_feels_is_warned_of():
    idle = {"detector": "zf", "estimator": "ls", "coding": "turbo", "mcs": 3, "parts": "typical", "inr_db": 5}
    mine = script('lab.efficiency(["sg:1"], 1, **SMALL)')
    with pytest.warns(SimulationWarning) as caught:
        reproduce(mine, out="changed", speed_kmh=30, **idle)
    assert {str(w.message).split()[1] for w in caught if "has no effect" in str(w.message)} == set(idle)
    reproduce(mine, out="plain", speed_kmh=30)
    assert Path("changed/mine.csv").read_text() == Path("plain/mine.csv").read_text()


def test_the_leaderboard_gives_a_users_combiner_both_selections_among_interferers(monkeypatch):
    monkeypatch.setattr(leaderboard, "COMBINERS", ["none"])
    monkeypatch.setitem(leaderboard.SCENARIOS, "UMi", {})  # Spares loading PyTorch.
    reproduce("leaderboard", combiners="Mine (B=1)=round:1", subframes=2, prbs=6, drops=1, out="out")
    table = pd.read_csv("out/leaderboard.csv").set_index(["combiner", "scenario"])["throughput_mbps"]
    ((scenario, by_rate),) = table["Mine (B=1), rate selection"].items()
    assert "interferers" in scenario and by_rate > table["Mine (B=1)", scenario]
