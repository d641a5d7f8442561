import numpy as np

from lte_uplink import LinkReport


class LastMeasured:
    def __init__(self, margin_db: float = 1.0) -> None:
        self.margin_db = margin_db

    def choose(self, report: LinkReport) -> int:
        sinr = report.predicted_sinr if report.measured_sinr is None else report.measured_sinr
        margins_db = report.schemes.effective_sinr_db(sinr) - report.schemes.thresholds_db
        return int(np.argmax(report.schemes.bits * (margins_db >= self.margin_db)))
