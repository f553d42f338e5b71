"""What a folder's latest race decided, and why. Reports read it; the race itself never does."""

import json
from dataclasses import asdict, dataclass

from gomea_bench.errors import InputError
from gomea_bench.results.folders import Location
from gomea_bench.results.reading import record_files

RACE_FILE = "race.json"


@dataclass(frozen=True)
class Entrant:
    """One variant of a race. `left_in_round` is None for a finalist, or one that is still in the race."""

    algorithm: str
    variant: str
    reason: str
    left_in_round: int | None = None


@dataclass(frozen=True)
class RoundLog:
    """A finished round."""

    number: int
    entrants: int
    survivors: int
    blocks: int
    leader: str
    sizes: str


@dataclass(frozen=True)
class RaceLog:
    """A race so far.

    Attributes:
        sweep: The number of the sweep that is its final; before the final, that of the folder's last sweep, or 0.
        n_rounds: How many rounds it has before the final.
        rounds: Those that are finished.
        entrants: All its variants. The dropped ones come last, and the best of them first.
        instance_sets: Those of the final.
        runs_left: The runs and bisections that were known to be needed next; 0 once the final has begun.
        met_time_limit: Whether a run of a round met its time limit, so that the machine's speed played a part.
    """

    sweep: int
    n_rounds: int
    rounds: list[RoundLog]
    entrants: list[Entrant]
    instance_sets: list[str]
    runs_left: int
    met_time_limit: bool

    @property
    def has_final(self) -> bool:
        return len(self.rounds) == self.n_rounds

    @property
    def progress(self) -> str:
        """A sentence on a race that has not reached its final."""
        left = sum(entrant.left_in_round is None for entrant in self.entrants)
        return (
            f"The race is in round {len(self.rounds) + 1} of {self.n_rounds}, "
            f"with {left} of {len(self.entrants)} variants left."
        )

    def as_json(self) -> str:
        return json.dumps(asdict(self), indent=1)


def read_race(folder: Location) -> RaceLog | None:
    """The folder's latest race, if it has one.

    Raises:
        InputError: If its file is damaged.
    """
    try:
        fields = json.loads((folder / RACE_FILE).read_bytes())
        fields["rounds"] = [RoundLog(**each) for each in fields["rounds"]]
        fields["entrants"] = [Entrant(**each) for each in fields["entrants"]]
        return RaceLog(**fields)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (ValueError, TypeError, KeyError) as error:
        raise InputError(
            f"{folder / RACE_FILE} is damaged ({error}); run the race again, which remakes it from the stored runs"
        ) from None


def last_sweep(folder: Location) -> int:
    """The number of the folder's last sweep, or 0."""
    return max(record_files(folder), default=0)


def unfinished_race(folder: Location) -> RaceLog | None:
    """The folder's race, if it has not reached its final and no other sweep has begun since."""
    log = read_race(folder)
    return log if log and not log.has_final and log.sweep == last_sweep(folder) else None
