"""The product as a stranger gets it: a wheel, installed away from the checkout."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
from numba.core.caching import FunctionCache

ROOT = Path(__file__).parents[1]


def lend_kernels(site, cache):
    """Kernels are filed under a hash of their sources, so the wheel can use the checkout's machine code."""

    def kernel():
        pass

    cache.mkdir()
    for package in site.rglob("__init__.py"):
        kernel.__code__ = kernel.__code__.replace(co_filename=str(ROOT / package.relative_to(site)))
        locator = FunctionCache(kernel)._impl.locator  # Its class has another name in older Numba.
        (cache / locator.get_suitable_cache_subpath(package)).symlink_to(locator.get_cache_path())


def test_the_wheel_runs_unwritable_and_beside_namesakes_of_its_packages(tmp_path):
    site, work = tmp_path / "site", tmp_path / "work"
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT], check=True
    )
    (wheel,) = tmp_path.glob("*.whl")
    install = ["install", "--no-deps", "--no-index", "--no-compile", "--target", site, wheel]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    # Permissions do not bind root, but a file in the place of each cache folder does.
    for package in site.rglob("__init__.py"):
        package.with_name("__pycache__").touch()
    installed = sorted(site.rglob("*"))

    (work / "experiments").mkdir(parents=True)
    for namesake in ("experiments/__init__.py", "channels.py", "receivers.py"):
        (work / namesake).write_text("raise SystemExit('the working folder was imported')")
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_CACHE")}
    environment |= {"PYTHONPATH": str(site), "HOME": str(wheel), "XDG_CACHE_HOME": str(wheel)}

    def run(*command):
        done = subprocess.run(command, cwd=work, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert run(sys.executable, "-P", "-c", "import experiments; print(experiments.__file__)").startswith(
        str(site)
    )
    run(sys.executable, "-P", "-c", "from lte_uplink.phy import gold_sequence; gold_sequence(1, 8)")
    lend_kernels(site, tmp_path / "kernels")
    environment["NUMBA_CACHE_DIR"] = str(tmp_path / "kernels")
    command = site / "bin" / "lte-uplink"
    small = ["--set=array=1x8x2", "--set=prbs=6", "--set=subframes=4", "--set=rf_chains=2,4", "--drops=8"]
    run(command, "plan", "--target-mbps=0.5", "--combiners=none", *small, "--jobs=1", "--out=c")
    combiners = f"none,{site}/experiments/examples/combiner.py:SwitchedPhases"
    run(
        command,
        "compare",
        "paper",
        "--combiners",
        combiners,
        "--set",
        "subframes=2",
        "--drops",
        "2",
        "--jobs",
        "2",
        "--out",
        "a",
    )
    assert "rival architectures" in run(command, "list")
    run(command, "reproduce", "fig02", "--out", "b")
    run(command, "plot", "a", "--metric=ser", "--out=ser.svg")
    assert (pd.read_csv(work / "a" / "summary.csv")["throughput_mbps"] > 50).all()
    assert "DFT leakage" in (work / "b" / "report.html").read_text()
    assert "confirmed" in set(pd.read_csv(work / "c" / "plan.csv")["stage"])
    assert "<svg" in (work / "ser.svg").read_text()
    assert sorted(site.rglob("*")) == installed
