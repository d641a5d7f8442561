"""Gets chosen drops of chosen cases: from the store where it has them, else from the workers."""

import math
from collections.abc import Iterable, Iterator

from rich.progress import Progress

from experiments.results.store import Record, Store

from .fingerprints import software
from .study import Case, case_key
from .workers import CaseGroup, Task, Workers

# A task is all that Ctrl-C can lose, and one step of the progress bar.
_MOST_CASES, _MOST_SUBFRAMES = 12, 1600
_TASKS_PER_WORKER = 4


class Collector:
    """Serves the cases of one study, any number of times. No drop is simulated twice."""

    def __init__(self, store: Store, workers: Workers, seed: int, bar: Progress) -> None:
        records, self._append = store
        self._workers, self._seed, self._bar = workers, seed, bar
        self._known = {_place(record): record for record in records}

    def collect(self, wanted: Iterable[tuple[Case, range]], description: str = "Drops") -> list[Record]:
        """The record of each case in each drop of its range, in that order."""
        asked = [(case, case.key, drops) for case, drops in wanted]
        lacking = [
            (case, {drop for drop in drops if (key, drop) not in self._known}) for case, key, drops in asked
        ]
        if missing := sum(len(drops) for _, drops in lacking):
            total = sum(len(drops) for *_, drops in asked)
            for finished in self._bar.task_ids:
                self._bar.remove_task(finished)
            with self._bar as bar:
                line = bar.add_task(description, total=total, completed=total - missing)
                for record in self._workers.run(self._tasks(lacking, missing)):
                    self._append(record)
                    self._known[_place(record)] = record
                    bar.advance(line)
        return [self._known[key, drop] for _, key, drops in asked for drop in drops]

    def _tasks(self, lacking: list[tuple[Case, set[int]]], missing: int) -> Iterator[Task]:
        """Drop by drop, so that an interrupted run leaves every case equally far."""
        workers = self._workers.count()
        even_load = math.ceil(missing / (_TASKS_PER_WORKER * workers)) if workers > 1 else missing
        groups: dict[tuple[int, ...], CaseGroup] = {}
        for drop in sorted(set().union(*(drops for _, drops in lacking))):
            alike: dict[int, list[int]] = {}
            for index, (case, drops) in enumerate(lacking):
                if drop in drops:
                    alike.setdefault(case.group, []).append(index)
            for indices in alike.values():
                most = max(
                    min(_MOST_CASES, _MOST_SUBFRAMES // lacking[indices[0]][0].subframes, even_load), 1
                )
                size = math.ceil(len(indices) / math.ceil(len(indices) / most))
                for start in range(0, len(indices), size):
                    if (chosen := tuple(indices[start : start + size])) not in groups:
                        groups[chosen] = CaseGroup(tuple(lacking[index][0] for index in chosen), software())
                    yield Task(groups[chosen], drop, self._seed)


def _place(record: Record) -> tuple[str, int]:
    return case_key(record["point"], record["combiner"]), record["drop"]
