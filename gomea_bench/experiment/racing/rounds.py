"""A race's rounds in a result folder."""

from collections.abc import Callable, Iterable

import pyarrow as pa
import pyarrow.compute as pc

from gomea_bench.experiment.plan import Plan
from gomea_bench.experiment.racing.block import Stage
from gomea_bench.experiment.racing.known_runs import COLUMNS, RaceRuns
from gomea_bench.experiment.racing.race import Race
from gomea_bench.experiment.recording import count_left
from gomea_bench.experiment.replaying.keeping import keep_job
from gomea_bench.results.races import RACE_FILE, last_sweep
from gomea_bench.results.schema import CODE_CHECKSUMS_FILE, Row
from gomea_bench.results.store import Store

# Runs some work to its end and stores its runs. It gets a title, and a function to call with each run's row.
RunStage = Callable[[Stage, str, Callable[[Row], None]], None]


def race_from(plan: Plan, stored: Iterable[pa.Table], retry_failed: bool = False) -> Race:
    """The plan's race, knowing these runs. They must have the `COLUMNS` of `known_runs`."""
    is_wanted = pc.field("variant").isin([variant.key for variant in plan.variants])
    if retry_failed:
        is_wanted &= pc.field("status") != "failed"
    return Race(plan, RaceRuns(row for table in stored for row in table.filter(is_wanted).to_pylist()))


def run_rounds(plan: Plan, store: Store, retry_failed: bool, run_stage: RunStage) -> Race:
    """Run what is missing of the rounds, and return the race, ready for its final."""
    race = race_from(plan, store.recover(COLUMNS), retry_failed)
    if checksums := plan.code_checksums.to_store():
        store.write_text(CODE_CHECKSUMS_FILE, checksums)
    sweep = last_sweep(store.folder)
    for index, stage in enumerate(race.stages()):
        if index == 0:  # the final keeps only the finalists, and any run can be replayed
            keep_job(plan, store, sweep + 1)
        log = race.log(sweep, runs_left=sum(count_left(stage)))
        store.write_text(RACE_FILE, log.as_json())
        run_stage(stage, f"round {len(log.rounds) + 1} of {log.n_rounds}:", race.runs.add)
    return race
