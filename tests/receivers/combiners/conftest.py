import numpy as np
import pytest


@pytest.fixture(scope="session")
def cases(reference_data):
    """30 covariances of the paper's scenario, with optima and efficiencies from a separate program."""
    with np.load(reference_data / "paper" / "combiner_cases.npz") as file:
        return dict(file)
