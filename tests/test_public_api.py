"""The names that programs may rely on. Adding one is a decision; removing one breaks a promise."""

import importlib
import inspect
import re
from operator import attrgetter

import pytest

PUBLIC = {
    "lte_uplink": """Acquisition AcquisitionSetup Adaptation AntennaArray BeamKnowledge BeamOutputs BlockError
        ChainOutputs ChannelEstimate ChannelModel Combiner DataFormat Detection Detector Drop Estimator Frame
        InformedCombiner InputError LensModel Link LinkReport MeasuredAdaptation Modulation Ofdm Paths Pilots
        PredictedAdaptation ReceivedPilots ScFdma Scene Schemes Selection SimulationWarning SubframeRecord
        Turbo Uncoded Wiring""",
    "lte_uplink.phy": """Cell base_sequence descramble dmrs gold_sequence ofdm_demodulate ofdm_modulate
        qam_demap qam_map sc_fdma_demodulate sc_fdma_modulate scramble srs transform_deprecode
        transform_precode zadoff_chu""",
    "lte_uplink.coding": """DecodedBlock crc_attach crc_check decode_transport_block encode_transport_block
        rate_match rate_recover transport_block_size turbo_decode turbo_encode""",
    "channels": """Awgn PaperChannel Scm StoredChannel TappedDelayLine Tr38901 save_drop""",
    "receivers": """AutomaticSelection BalancedCovariance Digital ExpectationPropagation FftEstimator Hardware
        IdealEstimator IdealParts KBest Lens LmmseEstimator LongTermCovariance LsEstimator Mmse MmseSic Mrc
        Parts PowerSelection RateSelection Receiver SubframeCovariance SweptCovariance TrackedCovariance
        ZeroForcing beams_needed""",
    "receivers.combiners": """AlternatingMinimisation BranchAndBound Certificate CoordinateDescent Eigenbeams
        GroupedNetwork JointRefinement RateDesign RoundedEigenbeams SequentialGreedy StrongestBeams
        SwitchedNetwork efficiency relaxed_optimum""",
    "experiments": """Plan Results compare load_results plan reproduce""",
    "experiments.figures": """Claim Drawing Lab chains_needed curves dots estimate finish panels percent_gain
        run_script tradeoff""",
}

# What commit 963931f released, so never edit it to make a test pass. `=` marks a parameter with a default.
RELEASED = {
    "lte_uplink": """
        AntennaArray(rows=, columns=, polarisations=)  AntennaArray.parse(text)
        BlockError
        ChannelEstimate(response, noise_variance, error_variance=)
        ChannelModel  ChannelModel.draw(scene, rng)
        Combiner  Combiner.design(covariance, rf_chains)
        DataFormat(modulations, waveform)
        Detection(symbols, noise_variance, llrs=)
        Detector  Detector.detect(received, channel, noise_variance, data)
        Drop  Drop.paths(times)
        Estimator  Estimator.estimate(received, pilots)
        Frame(prbs=, allocated_prbs=, first_prb=, waveform=, srs_ms=, cell_id=)
        InputError
        Link(channel, receiver, *, scene=, frame=, coding=, snr_db=, power_offsets_db=, subframes=, domain=)
        Link.run(drop=, seed=)  Link.trace(drop=, seed=)
        Modulation(bits)  Modulation.labels(bits)  Modulation.map(labels)
        Modulation.count_errors(received, sent)  Modulation.posterior(received, noise_variance)
        Modulation.ser(sinr)  Modulation.sinr(ser)
        Ofdm()  Ofdm.spread(symbols)  Ofdm.despread(detection)
        Paths(gains, delays)
        Pilots(values, shifts, spacing_hz)
        ScFdma()  ScFdma.spread(symbols)  ScFdma.despread(detection)
        Scene(array=, users=, speed_kmh=, carrier_ghz=, drop=)
        SimulationWarning
        SubframeRecord(index, sent, detected, channel_estimate, noise_estimate, symbol_errors, delivered_bits,
            port_power, captured_power)
        Turbo(mcs=, outer_loop=, iterations=, max_transmissions=, block_bits=)
        Uncoded(modulation=, target_ser=)
    """,
    "channels": """
        Awgn()  Awgn.draw(scene, rng)
        PaperChannel(polarisation=, sector_deg=, delay_spread_ns=, angle_spread_deg=)
        Scm(polarisation=, sector_deg=)  Scm.draw(scene, rng)
        StoredChannel(path, layout, sampling_hz=, start_ms=, base_station=, port_order=, shuffle=)
        StoredChannel.fingerprint()  StoredChannel.draw(scene, rng)
        TappedDelayLine(profile=, correlation=, doppler_hz=)  TappedDelayLine.draw(scene, rng)
        Tr38901(model=, element=, polarisation=, indoor_probability=, line_of_sight=, delay_spread_ns=,
            sector_deg=)
        Tr38901.draw(scene, rng)
        save_drop(path, channel, scene=, *, drop=, seed=, drops=, subframes=, history_ms=)
    """,
    "receivers": """
        BalancedCovariance()
        Digital()
        ExpectationPropagation(iterations=)
        ExpectationPropagation.detect(received, channel, noise_variance, data)
        FftEstimator()  FftEstimator.estimate(received, pilots)
        Hardware(phase_error_deg=, gain_error_db=, adc_bits=)
        IdealEstimator()
        KBest(candidates=)  KBest.detect(received, channel, noise_variance, data)
        Lens(grid=)  Lens.beams(signal, array)  Lens.rows(beams, array)
        LmmseEstimator()  LmmseEstimator.estimate(received, pilots)
        LongTermCovariance(memory_ms=, every_ms=)
        LsEstimator()  LsEstimator.estimate(received, pilots)
        Mmse()  Mmse.detect(received, channel, noise_variance, data)
        MmseSic()  MmseSic.detect(received, channel, noise_variance, data)
        Mrc()  Mrc.detect(received, channel, noise_variance, data)
        Receiver(combiner, *, beams=, rf_chains=, lens=, covariance=, update_ms=, estimator=, detector=,
            pilots=, hardware=)
        SubframeCovariance()
        ZeroForcing()  ZeroForcing.detect(received, channel, noise_variance, data)
        beams_needed(antennas, sectors_deg)
    """,
    "receivers.combiners": """
        BranchAndBound(bits=, bound=, epsilon=, corollary=, node_budget=, deflation=)
        BranchAndBound.design(covariance, rf_chains)  BranchAndBound.solve(covariance, rf_chains)
        BranchAndBound.open_branches(covariance)
        Certificate(value, upper_bound, nodes, proved)
        Eigenbeams()  Eigenbeams.design(covariance, rf_chains)
        JointRefinement(bits=, effort=)  JointRefinement.design(covariance, rf_chains)
        RoundedEigenbeams(bits=)  RoundedEigenbeams.design(covariance, rf_chains)
        SequentialGreedy(bits=, deflation=)  SequentialGreedy.design(covariance, rf_chains)
        StrongestBeams()  StrongestBeams.design(covariance, rf_chains)
        efficiency(weights, covariance, total_power=)
        relaxed_optimum(covariance, prefix)
    """,
    "experiments": """
        Results(manifest, records, folder)  Results.summary(baseline=)
        Results.samples(figure, combiner, **point)  Results.plot(figure=)
        compare(combiners=, *, scenario=, drops=, seed=, jobs=, scheduler=, out=, progress=, **settings)
        load_results(folder)
        reproduce(names=, *, quick=, jobs=, scheduler=, out=, progress=)
    """,
    "experiments.figures": """
        Claim(statement, paper, ours, unit, accepted)  Claim.about(statement, stated, ours, unit)
        Claim.small(statement, words, percent)  Claim.positive(statement, words, ours, unit)
        Drawing(figure, table, claims=)
        Lab(folder, workers, quick=, progress=)  Lab.throughput(combiners, drops, **settings)
        Lab.efficiency(combiners, drops, **settings)  Lab.search(combiners, drops, **settings)
        chains_needed(efficiency, chains, target=)
        curves(axes, table, x, y, by=)
        dots(axes, table, x, y, by=)
        estimate(function, *samples)
        finish(figure, title)
        panels(columns=, rows=, **shared)
        percent_gain(better, baseline)
        run_script(file)
        tradeoff(axes, table, target_mbps=, by=)
    """,
}


def released(package):
    """Each name with its parameters, which exceptions and protocols lack."""
    return re.findall(r"([\w.]+)(\([^)]*\))?", RELEASED[package])


def broken_calls(parameters, function):
    """The ways of calling with the released `parameters` that `function` now refuses or reads otherwise."""
    old = inspect.signature(eval(f"(lambda {parameters[1:-1].replace('=', '=None')}: None)")).parameters
    new = {name: p for name, p in inspect.signature(function).parameters.items() if name != "self"}
    for place, (name, was) in enumerate(old.items()):
        kinds = {was.kind, was.POSITIONAL_OR_KEYWORD} if was.kind == was.KEYWORD_ONLY else {was.kind}
        if name not in new:
            yield f"{name} is gone"
        elif new[name].kind not in kinds:
            yield f"{name} is passed in another way"
        elif was.kind <= was.VAR_POSITIONAL and list(new).index(name) != place:
            yield f"{name} has moved"
    for name, now in new.items():
        if is_required(now) and not (name in old and is_required(old[name])):
            yield f"{name} has become required"


def is_required(parameter):
    gathers = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    return parameter.default is parameter.empty and not gathers


@pytest.mark.parametrize("package", PUBLIC)
def test_each_package_exports_exactly_these_names(package):
    module = importlib.import_module(package)
    assert sorted(module.__all__) == sorted(PUBLIC[package].split())
    assert all(callable(getattr(module, name)) for name in module.__all__)


@pytest.mark.parametrize("package", RELEASED)
def test_every_released_name_is_still_exported(package):
    names = {name.partition(".")[0] for name, _ in released(package)}
    assert names - set(importlib.import_module(package).__all__) == set()


@pytest.mark.parametrize("package", RELEASED)
def test_every_released_call_still_fits(package):
    module = importlib.import_module(package)
    faults = [
        f"{name}: {fault}"
        for name, parameters in released(package)
        if parameters
        for fault in broken_calls(parameters, attrgetter(name)(module))
    ]
    assert faults == []


@pytest.mark.parametrize(
    ("function", "fault"),
    [
        (lambda a, b=0, c=0, d=0: None, None),
        (lambda a, b=0: None, "c is gone"),
        (lambda a, d=0, b=0, *, c=0: None, "b has moved"),
        (lambda a, *, b=0, c=0: None, "b is passed in another way"),
        (lambda a, /, b=0, *, c=0: None, "a is passed in another way"),
        (lambda a, b, *, c=0: None, "b has become required"),
        (lambda a, b=0, *, c=0, d: None, "d has become required"),
    ],
)
def test_a_broken_call_is_noticed(function, fault):
    assert list(broken_calls("(a, b=, *, c=)", function)) == ([fault] if fault else [])
