"""Runs the drops that a study still lacks, and keeps each as it finishes."""

import json
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from rich.progress import Progress

from experiments.results.store import FORMAT, VERSION, Manifest, Record, open_store
from experiments.scenario.keys import alternatives, read_value
from lte_uplink import InputError

from .fingerprints import digest, software
from .measurements import Efficiency, Search, Throughput
from .study import Setting, Study, plan
from .workers import Task, Workers

_Store = tuple[list[Record], Callable[[Record], None]]


@dataclass(frozen=True)
class Run:
    study: Study
    measurement: str

    @classmethod
    def of_throughput(cls, settings: Mapping[str, Setting]) -> "Run":
        return cls(plan(settings, Throughput), "throughput")

    @classmethod
    def of_efficiency(cls, settings: Mapping[str, Setting]) -> "Run":
        """All the numbers of RF chains are measured together, as one design often serves them all."""
        given = alternatives("rf_chains", settings["rf_chains"].value)
        counts = sorted({read_value("rf_chains", count, Path()) for count in given})
        if counts[0] < 1:
            raise InputError(f"rf_chains={counts[0]} is out of range: use at least 1")
        study = plan({**settings, "rf_chains": Setting(counts[-1])}, partial(Efficiency, rf_chains=counts))
        return cls(
            replace(study, scenario=study.scenario | {"rf_chains": counts if counts[1:] else counts[0]}),
            "efficiency",
        )

    @classmethod
    def of_search(cls, settings: Mapping[str, Setting]) -> "Run":
        return cls(plan(settings, Search), "search")

    @property
    def manifest(self) -> Manifest:
        return {
            "format": FORMAT,
            "version": VERSION,
            "measurement": self.measurement,
            "scenario": self.study.scenario,
            "combiners": self.study.combiners,
            "seed": self.study.seed,
            "blocks": self.study.blocks,
            "software": software(),
        }

    @property
    def name(self) -> str:
        """Differs between any two runs that differ in more than their number of drops."""
        return digest([json.dumps(self.manifest).encode()])[:10]

    def store(self, folder: Path | None) -> AbstractContextManager[_Store]:
        records: list[Record] = []
        return nullcontext((records, records.append)) if folder is None else open_store(folder, self.manifest)

    def finish(self, store: _Store, workers: Workers, bar: Progress) -> list[Record]:
        """Returns the records that the study asks for."""
        study, (records, append) = self.study, store
        cases = {_key(case.point, case.combiner): case for case in study.cases}

        def wanted() -> dict[tuple[str, int], Record]:
            keyed = (((_key(r["point"], r["combiner"]), r["drop"]), r) for r in records)
            return {
                (key, drop): record for (key, drop), record in keyed if key in cases and drop < study.drops
            }

        done, total = wanted(), study.drops * len(cases)
        # Drop by drop, so that an interrupted run leaves every case equally far.
        tasks = (
            Task(case, drop, study.seed, software())
            for drop in range(study.drops)
            for key, case in cases.items()
            if (key, drop) not in done
        )
        if len(done) < total:
            with bar:
                for record in bar.track(workers(tasks), total, completed=len(done), description="Drops"):
                    append(record)
        return list(wanted().values())


def _key(point: Mapping[str, object], combiner: str) -> str:
    return json.dumps([point, combiner], sort_keys=True)
