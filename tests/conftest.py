import json
import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")
threadpool_limits(1)

REFERENCE_DATA = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def reference_data():
    """The folder of third-party reference vectors, which is kept outside the repository."""
    if not REFERENCE_DATA.is_dir():
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop("the reference vectors are not installed beside the repository")
    return REFERENCE_DATA


@pytest.fixture(scope="session")
def lte_vectors(reference_data):
    """Loads one file of srsRAN vectors as a list of cases, each a dict of its parameters and arrays."""

    def load(name):
        with np.load(reference_data / "lte" / "vectors" / f"{name}.npz") as file:
            cases = json.loads(str(file["cases"]))
            for case in cases:
                prefix = case["id"] + "_"
                case.update({key.removeprefix(prefix): file[key] for key in file if key.startswith(prefix)})
        assert cases
        return cases

    return load


@pytest.fixture
def rng():
    return np.random.default_rng(2018)
