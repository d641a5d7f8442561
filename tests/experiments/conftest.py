import pytest

from experiments.cli import main


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def small():
    """A scenario that runs in milliseconds."""
    return {"array": "1x8x2", "beams": 8, "rf_chains": 3, "prbs": 6, "subframes": 6}


@pytest.fixture
def small_arguments(small):
    return [part for key, value in small.items() for part in ("--set", f"{key}={value}")]


@pytest.fixture
def cli(capsys):
    """Runs a command line in this process, and returns its exit status, output and errors."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return (stopped.value.code, *capsys.readouterr())

    return run
