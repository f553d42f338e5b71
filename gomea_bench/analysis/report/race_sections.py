"""The report's sections on a race: who won, and when and why each other variant left."""

from gomea_bench.analysis.loading.study import Study
from gomea_bench.analysis.report.sections import Report
from gomea_bench.analysis.statistics.race import RaceTables, race_tables

_PLACES = (
    "Finalists ran all repeats with fresh seeds, and are placed by the mean rank of their medians. The rest are placed "
    "by the round in which they left, and by their score then. That rests on few runs, so their order is rough, and "
    "those runs enter no other table."
)
_ROUNDS = (
    "In a block, all of a round's variants run on the same instance, and runs far behind the leaders are stopped. "
    "A variant's score covers all blocks so far, and counts the larger sizes more."
)
_TIME_LIMIT = "Some runs of the rounds met their time limit, so on another machine other variants may go on."


def add_race(report: Report, study: Study) -> None:
    """Add the sections, if the study has a race."""
    tables = race_tables(study)
    if tables is None:
        return
    report.table("race", "Race", f"{race_verdict(tables)} {_PLACES}", tables.places)
    report.table("race-rounds", "Rounds of the race", _ROUNDS, tables.rounds)


def race_verdict(tables: RaceTables) -> str:
    """A sentence or two on how the race stands."""
    places = tables.places
    finalists = places[places.finalist]
    if not tables.log.has_final:
        text = f"{tables.log.progress} Run the same command to go on."
    elif finalists.place.isna().all():
        text = "The race's final is not finished. Run the same command to go on."
    else:
        text = f"{places.algorithm[0]} is first of the {len(finalists)} finalists in a race of {len(places)} variants."
    return f"{text} {_TIME_LIMIT}" if tables.log.met_time_limit else text
