"""The names that programs may rely on. Adding one is a decision; removing one breaks a promise."""

import importlib

import pytest

PUBLIC = {
    "lte_uplink": """BeamKnowledge Wiring
        AntennaArray BlockError ChannelEstimate ChannelModel Combiner DataFormat Detection
        Detector Drop Estimator Frame InputError Link Modulation Ofdm Paths Pilots ScFdma Scene
        SimulationWarning SubframeRecord Turbo Uncoded""",
    "channels": "Awgn PaperChannel Scm StoredChannel TappedDelayLine Tr38901 save_drop",
    "receivers": """BalancedCovariance Digital ExpectationPropagation FftEstimator Hardware IdealEstimator
        KBest Lens LmmseEstimator LongTermCovariance LsEstimator Mmse MmseSic Mrc Receiver
        SubframeCovariance ZeroForcing beams_needed""",
    "receivers.combiners": """BranchAndBound Certificate Eigenbeams JointRefinement RoundedEigenbeams
        SequentialGreedy StrongestBeams efficiency relaxed_optimum""",
    "experiments": "Results compare load_results reproduce",
    "experiments.figures": """Claim Drawing Lab chains_needed curves dots estimate finish panels percent_gain
        run_script""",
}


@pytest.mark.parametrize("package", PUBLIC)
def test_each_package_exports_exactly_these_names(package):
    module = importlib.import_module(package)
    assert sorted(module.__all__) == sorted(PUBLIC[package].split())
    assert all(callable(getattr(module, name)) for name in module.__all__)
