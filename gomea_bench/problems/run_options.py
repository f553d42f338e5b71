"""The options of a run that change what its result means, and so are part of a problem's checksum."""

from dataclasses import dataclass
from hashlib import sha256
from typing import NamedTuple

from gomea_bench.engine.jit import Array


class History(NamedTuple):
    """Measurements that were made before a run."""

    rows: Array  # the solutions, as bits
    values: Array  # NaN is a failure


@dataclass(frozen=True, eq=False, kw_only=True)
class RunOptions:
    """How a problem is to be run.

    Attributes:
        starts: The solutions of `x0`, as rows of bits.
        noisy: How often the final solution is measured afresh; 0 if there is no noise.
        history: Earlier measurements.
        skip_infeasible: Whether solutions are repaired, so that only feasible ones are evaluated.
        skip_failures: Whether an exception or NaN counts as the worst value, instead of ending the run.
        timeout: The seconds after which an evaluation is ended.
    """

    starts: Array | None = None
    noisy: int = 0
    history: History | None = None
    skip_infeasible: bool = False
    skip_failures: bool = False
    timeout: float | None = None

    def checksum_parts(self) -> list[str]:
        """A word for each option in use. Run ids depend on these words and their order."""
        parts = []
        if self.starts is not None:
            parts.append(f"from-{hash_of(self.starts)}")
        if self.noisy:
            parts.append(f"noisy-{self.noisy}")
        if self.history:
            parts.append(f"after-{hash_of(*self.history)}")
        if self.skip_infeasible:
            parts.append("skip-infeasible")
        if self.skip_failures:
            parts.append("skip-failures")
        if self.timeout:
            parts.append(f"timeout-{self.timeout}")
        return parts


def hash_of(*arrays: Array) -> str:
    return sha256(b"".join(each.tobytes() for each in arrays)).hexdigest()[:16]
