"""How a failed run is shown."""

from gomea_bench.results.schema import Row

_LINES_SHOWN = 20


def describe_failure(row: Row) -> str:
    """The cause of a run's failure, and the last lines that it printed."""
    cause = (row.get("error") or "no cause is stored").rstrip()
    lines = (row.get("output") or "").splitlines()
    if not lines:
        return cause
    heading = "It printed:" if len(lines) <= _LINES_SHOWN else f"The last {_LINES_SHOWN} lines that it printed:"
    return "\n".join([cause, heading, *(f"  {line}" for line in lines[-_LINES_SHOWN:])])
