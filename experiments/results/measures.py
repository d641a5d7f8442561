"""What is known of the columns that a run measures, and of the keys that it sweeps."""

RATES = {
    "ser": "symbols",
    "ber": "bits",
    "bler": "blocks",
    "residual_bler": "finished_blocks",
    "decoded_ber": "decoded_bits",
    "missed": "control_trials",
    "false_alarm": "silent_trials",
}
"""Each error rate, and the column that counts the trials behind it."""

NEEDS_SETTING = {
    **dict.fromkeys(("bler", "residual_bler", "decoded_ber", "mean_mcs"), "coding=turbo"),
    **dict.fromkeys(("capped", "bits_per_symbol"), "coding=none"),
    **dict.fromkeys(("missed", "false_alarm"), "signal=pucch"),
}
"""The metrics that only some runs measure, and a setting that does."""

NEEDS_CELL = ("cell_mbps", "edge_mbps", "fairness", "tx_power_dbm", "path_loss_db", "distance_m")

CONSTANTS = ("shifters", "power_w")
"""These follow from a case's settings, so that one drop gives them exactly."""

FITTED = ("fitted_rf_chains", "fitted_array")
"""The size that a budget gave a receiver. These describe a case, and are not averaged."""

INTERVAL_ENDINGS = ("_ci", "_low", "_high")

AXIS_LABELS = {
    "snr_db": "SNR per port (dB)",
    "inr_db": "Interference over noise (dB)",
    "interferers": "Interferers",
    "users": "Users",
    "rf_chains": "RF chains $K$",
    "budget_w": "Power budget (W)",
    "beams": "Selected beams $L$",
    "ports": "Antenna ports $M$",
    "bits": "Phase-shifter bits $B$",
    "adc_bits": "ADC bits",
    "phase_error_deg": "RMS phase error (degrees)",
    "gain_error_db": "RMS gain error (dB)",
    "timing_offset_us": "Timing offset (\N{MICRO SIGN}s)",
    "frequency_offset_hz": "Frequency offset (Hz)",
    "carrier_ghz": "Carrier (GHz)",
    "subcarrier_khz": "Subcarrier spacing (kHz)",
    "element_spacing": "Element spacing (wavelengths)",
    "port_phase_error_deg": "RMS phase error of a port (degrees)",
    "mcs": "MCS",
    "parts.lna_gain_db": "LNA gain (dB)",
    "chains_needed": r"RF chains for $\eta$ = 80%",
    "update_ms": "Weight update period (ms)",
    "srs_ms": "SRS period (ms)",
    "speed_kmh": "Speed (km/h)",
    "subframes": "Subframes per drop",
    "efficiency": r"Efficiency $\eta$",
    "ser": "Symbol error rate",
    "ber": "BER before decoding",
    "decoded_ber": "BER after decoding",
    "bler": "First-transmission BLER",
    "residual_bler": "BLER after HARQ",
    "sinr_db": "SINR after detection (dB)",
    "evm_percent": "EVM (%)",
    "missed": "Missed-detection rate",
    "false_alarm": "False-alarm rate",
    "signal.snr_db": "SNR of the PUCCH or PRACH (dB)",
    "mean_mcs": "Mean MCS",
    "bits_per_symbol": "Bits per symbol",
    "capped": "Share of subframes without errors",
    "shifters": "Phase shifters",
    "power_w": "Receiver power (W)",
    "mbit_per_joule": "Energy efficiency (Mbit/J)",
    "spectral_efficiency": "Spectral efficiency (bit/s/Hz)",
    "throughput_mbps": "Throughput per user (Mb/s)",
    "weakest_user_mbps": "Weakest user (Mb/s)",
    "cell_users": "Users in the cell",
    "isd_m": "Distance between sites (m)",
    "max_power_dbm": "Handset's power limit (dBm)",
    "p0_dbm": "$P_0$ (dBm per PRB)",
    "alpha": r"Path-loss compensation $\alpha$",
    "cell_mbps": "Cell throughput (Mb/s)",
    "edge_mbps": "Edge user, 5th percentile (Mb/s)",
    "fairness": "Fairness (Jain's index)",
    "tx_power_dbm": "Transmit power (dBm)",
    "path_loss_db": "Loss to one port (dB)",
    "distance_m": "Distance (m)",
}
