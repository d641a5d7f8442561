"""The names that programs may rely on. Adding one is a decision; removing one breaks a promise."""

import importlib
import inspect
import re
from operator import attrgetter

import pytest

from docs.site.promised import all_members
from experiments.cli import main

PUBLIC = {
    "lte_uplink": """Acquisition AcquisitionSetup Adaptation AntennaArray BeamKnowledge BeamOutputs BlockError
        ChainOutputs ChannelEstimate ChannelModel Combiner DataFormat Detection Detector Drop Estimator
        FixedScheduler Frame Grant Numerology Placement PowerControl ProportionalFair Reports RoundRobin
        Scheduler
        InformedCombiner InputError LensModel Link LinkReport MeasuredAdaptation Modulation Ofdm Paths Pilots
        PredictedAdaptation ReceivedPilots ScFdma Scene Schemes Selection SimulationWarning SubframeRecord
        Turbo Uncoded Wiring PrachUsers PucchUsers PuschOnly""",
    "lte_uplink.phy": """Cell base_sequence descramble dmrs gold_sequence ofdm_demodulate ofdm_modulate
        qam_demap qam_map sc_fdma_demodulate sc_fdma_modulate scramble srs transform_deprecode
        transform_precode zadoff_chu DetectedPreambles Hopping Prach Pucch prach_detect prach_modulate""",
    "lte_uplink.coding": """DecodedBlock crc_attach crc_check decode_transport_block encode_transport_block
        rate_match rate_recover transport_block_size turbo_decode turbo_encode DecodedPucch DecodedPusch Uci
        decode_cqi decode_pucch decode_pusch encode_cqi encode_pucch encode_pusch""",
    "channels": """Awgn PaperChannel Scm StoredChannel TappedDelayLine Tr38901 save_drop""",
    "receivers": """AutomaticSelection BalancedCovariance Digital ExpectationPropagation FftEstimator Hardware
        IdealEstimator IdealParts KBest Lens LmmseEstimator LongTermCovariance LsEstimator Mmse MmseSic Mrc
        Parts PowerSelection RateSelection Receiver SubframeCovariance SweptCovariance TrackedCovariance
        ZeroForcing beams_needed DiscreteParts MmWaveParts NoLens""",
    "receivers.combiners": """AlternatingMinimisation BranchAndBound Certificate CoordinateDescent Eigenbeams
        GroupedNetwork JointRefinement RateDesign RoundedEigenbeams SequentialGreedy StrongestBeams
        SwitchedNetwork efficiency relaxed_optimum FixedSubarrays""",
    "experiments": """Inspection Plan Results compare inspect load_results plan reproduce""",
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

# What the API reference of commit 993a624 listed, so never edit it either. Members follow their class.
RELEASED_993A624 = {
    "lte_uplink": """
        Acquisition .observe(outputs) .knowledge()
        AcquisitionSetup(*, array, users, frame, all_beams, beams, rf_chains, wiring, update_ms, other_cells,
            rng) .array .users .frame .all_beams .beams .rf_chains .wiring .update_ms .other_cells .rng
        Adaptation .choose(report)
        AntennaArray(rows=, columns=, polarisations=) .rows .columns .polarisations .parse(text) .ports
        BeamKnowledge(beams, *, noise_variance, covariance, power=, responses=, interference=) .beams
            .noise_variance .of(beams) .covariance .power .responses .interference
        BeamOutputs .index .noise_variance .sounding .sample .srs
        BlockError
        ChainOutputs(index, noise_variance, dmrs, srs) .index .noise_variance .dmrs .srs
        ChannelEstimate(response, noise_variance, error_variance=) .response .noise_variance .error_variance
        ChannelModel .draw(scene, rng)
        Combiner .design(covariance, rf_chains)
        DataFormat(modulations, waveform) .modulations .waveform
        Detection(symbols, noise_variance, llrs=) .symbols .noise_variance .llrs
        Detector .detect(received, channel, noise_variance, data)
        Drop .paths(times)
        Estimator .estimate(received, pilots)
        Frame(prbs=, allocated_prbs=, first_prb=, waveform=, srs_ms=, cell_id=) .prbs .allocated_prbs
            .first_prb .waveform .srs_ms .cell_id .n_prb .allocation .sounded_prbs
        InformedCombiner .design_for(knowledge, rf_chains)
        InputError
        LensModel .matrix(array)
        Link(channel, receiver, *, scene=, frame=, coding=, snr_db=, power_offsets_db=, subframes=, domain=,
            adaptation=, interferers=, inr_db=, timing_offset_us=, frequency_offset_hz=) .channel .receiver
            .scene .frame .coding .snr_db .power_offsets_db .subframes .domain .adaptation .interferers
            .inr_db .timing_offset_us .frequency_offset_hz .run(drop=, seed=, *, cache=) .trace(drop=, seed=)
        LinkReport(schemes, predicted_sinr, measured_sinr, crc_passed, offset_db) .schemes .predicted_sinr
            .measured_sinr .crc_passed .offset_db
        MeasuredAdaptation()
        Modulation(bits) .bits .levels .half_distance .points .labels(bits) .map(labels, out=) .unpack(labels)
            .count_errors(received, sent) .errors(received, sent) .posterior(received, noise_variance)
            .ser(sinr) .sinr(ser)
        Ofdm() .spread(symbols) .despread(detection)
        Paths(gains, delays) .gains .delays
        Pilots(values, shifts, spacing_hz) .values .shifts .spacing_hz
        PredictedAdaptation() .choose(report)
        ReceivedPilots(values, pilots, users, subcarriers, weights=) .values .pilots .users .subcarriers
            .weights
        ScFdma() .spread(symbols) .despread(detection)
        Scene(array=, users=, speed_kmh=, carrier_ghz=, drop=) .array .users .speed_kmh .carrier_ghz .drop
            .doppler_hz
        Schemes(coded, bits, thresholds_db, effective_sinr_db) .coded .bits .thresholds_db .effective_sinr_db
        Selection .select(knowledge, beams)
        SimulationWarning
        SubframeRecord .index .sent .detected .channel_estimate .noise_estimate .symbol_errors .delivered_bits
            .port_power .captured_power .bit_errors .error_energy .received .true_channel .sent_bits
            .modulations .pilots .data_symbols
        Turbo(mcs=, outer_loop=, iterations=, max_transmissions=, block_bits=) .mcs .outer_loop .iterations
            .max_transmissions .block_bits
        Uncoded(modulation=, target_ser=) .modulation .target_ser
        Wiring(network=, bits=) .network .bits .of(combiner) .shifters(beams, rf_chains)
    """,
    "lte_uplink.phy": """
        Cell(cell_id=, delta_ss=, group_hopping=, sequence_hopping=) .cell_id .delta_ss .group_hopping
            .sequence_hopping
        base_sequence(length, group, number=)
        descramble(llrs, *, rnti, subframe, cell_id)
        dmrs(cell, subframe, n_prb, cyclic_shift=, dci_cyclic_shift=)
        gold_sequence(c_init, length)
        ofdm_demodulate(samples)
        ofdm_modulate(grid)
        qam_demap(symbols, bits_per_symbol, noise_variance)
        qam_map(bits, bits_per_symbol)
        sc_fdma_demodulate(samples, n_prb, prb_start=)
        sc_fdma_modulate(symbols, n_rb_ul, prb_start=)
        scramble(bits, *, rnti, subframe, cell_id)
        srs(cell, subframe, n_rb_ul, *, c_srs=, b_srs=, b_hop=, n_rrc=, k_tc=, n_cs_srs=, i_srs=, frame=)
        transform_deprecode(subcarriers)
        transform_precode(symbols)
        zadoff_chu(root, length)
    """,
    "lte_uplink.coding": """
        DecodedBlock(bits, passed) .bits .passed
        crc_attach(bits, crc=)
        crc_check(bits, crc=)
        decode_transport_block(llrs, *, mcs, n_prb, rv=, shortened=, block_bits=, iterations=)
        encode_transport_block(bits, *, mcs, n_prb, rv=, shortened=, block_bits=)
        rate_match(codewords, length, rv=)
        rate_recover(llrs, code_block_size, rv=)
        transport_block_size(mcs, n_prb)
        turbo_decode(llrs, iterations=, crc=)
        turbo_encode(bits)
    """,
    "channels": """
        Awgn() .draw(scene, rng) .draw_interferers(scene, count, rng)
        PaperChannel(polarisation=, sector_deg=, delay_spread_ns=, angle_spread_deg=) .delay_spread_ns
            .angle_spread_deg .polarisation .sector_deg .check_band(scene, bandwidth_hz) .draw(scene, rng)
        Scm(polarisation=, sector_deg=) .polarisation .sector_deg .check_band(scene, bandwidth_hz)
            .draw(scene, rng)
        StoredChannel(path, layout=, sampling_hz=, start_ms=, base_station=, port_order=, shuffle=,
            relative_powers=) .path .layout .sampling_hz .start_ms .base_station .port_order .shuffle
            .relative_powers .fingerprint() .distinct_drops(scene) .summary(scene) .check_band(scene,
            bandwidth_hz) .draw(scene, rng) .draw_interferers(scene, count, rng)
        TappedDelayLine(profile=, correlation=, doppler_hz=) .profile .correlation .doppler_hz .draw(scene,
            rng)
        Tr38901(model=, element=, polarisation=, indoor_probability=, line_of_sight=, delay_spread_ns=,
            sector_deg=) .model .element .polarisation .indoor_probability .line_of_sight .delay_spread_ns
            .sector_deg .check_band(scene, bandwidth_hz) .draw(scene, rng)
        save_drop(path, channel, scene=, *, drop=, seed=, drops=, subframes=, history_ms=)
    """,
    "receivers": """
        AutomaticSelection()
        BalancedCovariance()
        Digital()
        ExpectationPropagation(iterations=) .iterations .detect(received, channel, noise_variance, data)
        FftEstimator() .estimate(received, pilots) .estimate_mean(received, pilots)
        Hardware(phase_error_deg=, gain_error_db=, adc_bits=) .phase_error_deg .gain_error_db .adc_bits
        IdealEstimator()
        IdealParts(*, lna_mw=, switch_mw=, shifter_1bit_mw=, shifter_2bit_mw=, shifter_4bit_mw=, chain_mw=,
            converter_mw=) .lna_mw .switch_mw .shifter_1bit_mw .shifter_2bit_mw .shifter_4bit_mw .chain_mw
            .converter_mw
        KBest(candidates=) .candidates .detect(received, channel, noise_variance, data)
        Lens(grid=) .grid .matrix(array) .beams(signal, array) .rows(beams, array)
        LmmseEstimator() .estimate(received, pilots)
        LongTermCovariance(memory_ms=, every_ms=) .memory_ms .every_ms
        LsEstimator() .estimate(received, pilots)
        Mmse() .matched_only .detect(received, channel, noise_variance, data)
        MmseSic() .matched_only .detect(received, channel, noise_variance, data)
        Mrc() .matched_only .detect(received, channel, noise_variance, data)
        Parts(*, lna_mw=, switch_mw=, shifter_1bit_mw=, shifter_2bit_mw=, shifter_4bit_mw=, chain_mw=,
            converter_mw=, lens_loss_db=, lna_gain_db=, lna_noise_figure_db=, switch_loss_db=, stage_loss_db=,
            bit_loss_db=, chain_noise_figure_db=) .lens_loss_db .lna_gain_db .lna_noise_figure_db
            .switch_loss_db .stage_loss_db .bit_loss_db .chain_noise_figure_db .lna_mw .switch_mw
            .shifter_1bit_mw .shifter_2bit_mw .shifter_4bit_mw .chain_mw .converter_mw
        PowerSelection() .select(knowledge, beams)
        RateSelection(aim=) .aim .select(knowledge, beams)
        Receiver(combiner, *, beams=, rf_chains=, lens=, covariance=, selection=, update_ms=, estimator=,
            detector=, pilots=, irc=, hardware=, parts=) .combiner .beams .rf_chains .lens .covariance
            .selection .update_ms .estimator .detector .pilots .irc .hardware .parts .costs(scene)
        SubframeCovariance()
        SweptCovariance()
        TrackedCovariance()
        ZeroForcing() .matched_only .detect(received, channel, noise_variance, data)
        beams_needed(antennas, sectors_deg)
    """,
    "receivers.combiners": """
        AlternatingMinimisation(bits=, starts=) .bits .starts .nested .wiring .design(covariance, rf_chains)
        BranchAndBound(bits=, bound=, epsilon=, corollary=, node_budget=, deflation=) .bits .bound .epsilon
            .corollary .node_budget .deflation .nested .wiring .design(covariance, rf_chains)
            .solve(covariance, rf_chains) .open_branches(covariance)
        Certificate(value, upper_bound, nodes, proved) .value .upper_bound .nodes .proved .gap
        CoordinateDescent(bits=) .bits .nested .wiring .design_for(knowledge, rf_chains) .design(covariance,
            rf_chains)
        Eigenbeams() .nested .wiring .design(covariance, rf_chains)
        GroupedNetwork(bits=, effort=) .bits .effort .nested .wiring .design(covariance, rf_chains)
        JointRefinement(bits=, effort=) .bits .effort .nested .wiring .design(covariance, rf_chains)
        RateDesign(bits=, aim=, network=, effort=) .bits .aim .network .effort .nested .wiring
            .select(knowledge, beams) .design_for(knowledge, rf_chains)
        RoundedEigenbeams(bits=) .bits .nested .wiring .design(covariance, rf_chains)
        SequentialGreedy(bits=, deflation=) .bits .deflation .nested .wiring .design(covariance, rf_chains)
        StrongestBeams() .nested .wiring .design_for(knowledge, rf_chains) .design(covariance, rf_chains)
        SwitchedNetwork(bits=, effort=) .bits .effort .nested .wiring .design(covariance, rf_chains)
        efficiency(weights, covariance, total_power=)
        relaxed_optimum(covariance, prefix)
    """,
    "experiments": """
        Plan .target_mbps .table .winner .best .verdict .warnings .folder .plot()
        Results .rows .scenario .swept .combiners .own_keys .seed .warnings .folder .axes .figures
            .summary(baseline=) .samples(figure, combiner, **point) .plot(figure=, *, x=, baseline=, cdf=)
        compare(combiners=, *, scenario=, drops=, seed=, precision=, baseline=, jobs=, scheduler=, out=,
            progress=, **settings)
        load_results(folder)
        plan(target_mbps, combiners=, *, scenario=, drops=, seed=, jobs=, scheduler=, out=, progress=,
            **settings)
        reproduce(names=, *, quick=, jobs=, scheduler=, out=, progress=, drops=, seed=, combiners=,
            **settings)
    """,
    "experiments.figures": """
        Claim(statement, paper, ours, unit, accepted) .statement .paper .ours .unit .accepted
            .about(statement, stated, ours, unit) .small(statement, words, percent) .positive(statement,
            words, ours, unit) .verdict
        Drawing(figure, table, claims=) .figure .table .claims
        Lab .quick .combiners .sweep(key, values) .throughput(combiners, drops, **settings)
            .efficiency(combiners, drops, **settings) .search(combiners, drops, **settings)
            .design_time(combiners, drops, **settings)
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
RELEASES = [
    pytest.param(package, listed, id=f"{commit}-{package}")
    for commit, release in (("963931f", RELEASED), ("993a624", RELEASED_993A624))
    for package, listed in release.items()
]

# The options, keys and names of blocks that the commands of 993a624 took.
RELEASED_WORDS = {
    "compare --help": "--baseline --combiners --drops --jobs --out --precision --scheduler --seed --set",
    "plan --help": "--combiners --drops --jobs --out --scheduler --seed --set --target-mbps",
    "plot --help": "--baseline --cdf --metric --out --x",
    "reproduce --help": "--combiners --drops --jobs --out --quick --scheduler --seed --set",
    "design --help": "--combiner --imaginary --noise-variance --out --rf-chains --variable",
    "waveform --help": "--out --set",
    "decode --help": "--all --out --set",
    "benchmark --help": "",
    "list": """combiners drops seed baseline precision channel snr_db power_offsets_db subframes domain coding
        adaptation interferers inr_db timing_offset_us frequency_offset_hz array users speed_kmh carrier_ghz
        prbs allocated_prbs first_prb waveform srs_ms cell_id lens beams rf_chains covariance update_ms
        estimator detector pilots selection irc parts phase_error_deg gain_error_db adc_bits modulation
        target_ser mcs outer_loop iterations max_transmissions block_bits none sg bb joint switched grouped
        rate altmin descent round svd digital paper scm awgn epa eva etu umi uma rma cdl-a cdl-b cdl-c cdl-d
        cdl-e stored fft ls lmmse ideal mmse mrc zf mmse-sic kbest ep subframe long-term balanced swept
        tracked auto power measured predicted typical dft centred ofdm sc-fdma turbo""",
}


def released(listed):
    """Each name with its parameters, which attributes, exceptions and protocols lack."""
    owner = ""
    for name, parameters in re.findall(r"([\w.]+)(\([^)]*\))?", listed):
        owner = name.partition(".")[0] or owner
        yield (owner + name if name.startswith(".") else name), parameters


def has_member(cls, name):
    """The source also shows the attributes that only an instance has."""
    return hasattr(cls, name) or name in all_members(cls)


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


@pytest.mark.parametrize(("package", "listed"), RELEASES)
def test_every_released_name_and_member_is_still_there(package, listed):
    module, names = importlib.import_module(package), [name.partition(".") for name, _ in released(listed)]
    assert {owner for owner, _, _ in names} - set(module.__all__) == set()
    members = [(owner, member) for owner, _, member in names if member]
    assert [(owner, name) for owner, name in members if not has_member(getattr(module, owner), name)] == []


@pytest.mark.parametrize("command", RELEASED_WORDS)
def test_every_released_option_key_and_block_is_still_offered(command, capsys):
    with pytest.raises(SystemExit, match=r"^0$"):
        main(command.split())
    assert set(RELEASED_WORDS[command].split()) - set(re.findall(r"[\w-]+", capsys.readouterr().out)) == set()


@pytest.mark.parametrize(("package", "listed"), RELEASES)
def test_every_released_call_still_fits(package, listed):
    module = importlib.import_module(package)
    faults = [
        f"{name}: {fault}"
        for name, parameters in released(listed)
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


def test_a_lost_member_is_noticed():
    knowledge = importlib.import_module("lte_uplink").BeamKnowledge
    assert list(released("A(b=) .c .d(e)")) == [("A", "(b=)"), ("A.c", ""), ("A.d", "(e)")]
    assert has_member(knowledge, "noise_variance") and not has_member(knowledge, "no_such_member")
