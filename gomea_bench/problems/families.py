"""The families of named problems, with the sizes that each takes, and the suites they form."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from gomea_bench.errors import InputError, unknown
from gomea_bench.ioh_suites import GRAPHS
from gomea_bench.marks import MAX_OBJECTIVES
from gomea_bench.problems import ioh_problems, symbol_tables
from gomea_bench.problems.applied import instances as applied
from gomea_bench.problems.fronts import instances as fronts
from gomea_bench.problems.objectives import Blocks, Builtin, HierarchicalTrap, Hiff, LeadingOnes
from gomea_bench.problems.problem import Problem

_MAX_TRAP, _MAX_K = 50, 10


@dataclass(frozen=True)
class Family:
    summary: str
    rule: str
    is_valid: Callable[[int], bool]
    formula: Callable[[int], tuple[Builtin, int]] | None = None  # the objective and its optimum
    paper_sizes: tuple[int, ...] = ()  # those of the shipped catalogue
    is_cheap: Callable[[int], bool] = lambda _: False  # whether the optimum can be had on the spot
    from_ioh: Callable[[int, int], Problem] | None = None  # from a size and an instance
    own_size: Callable[[], int] | None = None  # of a family that is one instance
    on_symbols: Callable[[int, int, int], tuple[Builtin, float]] | None = None  # from a size, choices and an instance
    unsolved: Callable[[int, int], Builtin] | None = None  # from a size and an instance; no optimum is known
    several: Callable[[str, int, int], Problem] | None = None  # from a name, a size and an instance
    has_instances: bool = True


def _applied(name: str, summary: str, sizes: range) -> Family:
    rule = f"sizes from {sizes[0]}" + f" to {sizes[-1]:,}" * (sizes[-1] < 10**6)
    rule = f"multiples of {sizes.step}" if sizes.step > 1 else rule
    return Family(summary, rule, sizes.__contains__, unsolved=partial(applied.make, name))


def _blocks(summary: str, step: int, table: tuple[int, ...]) -> Family:
    width = len(table) - 1
    rule = "any size" if step == 1 else f"multiples of {step}" + f", from {2 * step}" * (width > step)
    return Family(
        summary,
        rule,
        lambda size: size % step == 0 and size >= width,
        lambda size: (Blocks(size, step, table), size // step * max(table)),
    )


def _trap(k: int, overlap: bool = False) -> Family:
    summary = f"deceptive traps of {k} bits" + ", sharing one" * overlap
    return _blocks(summary, k - overlap, (*range(k - 1, -1, -1), k))


def _bimodal_trap(k: int) -> Family:
    table = [k // 2 if ones in (0, k) else min(ones, k - ones) - 1 for ones in range(k + 1)]
    return _blocks(f"bimodal traps of {k} bits", k, tuple(table))


def _step_trap(k: int, step: int) -> Family:
    table = [((k - step) % step + trap) // step for trap in (*range(k - 1, -1, -1), k)]
    return _blocks(f"traps of {k} bits, with plateaus of {step}", k, tuple(table))


def _pbo(number: int) -> Family:
    rule, is_valid = "sizes from 4", lambda size: size >= 4
    if number in (20, 21, 23):
        rule, is_valid = "squares, from 16", lambda size: size >= 16 and _is_torus(size)
    if number == 24:
        rule, is_valid = "multiples of 5", lambda size: size % 5 == 0
    return Family(
        "IOHprofiler's PBO suite", rule, is_valid, from_ioh=partial(ioh_problems.pbo, f"pbo-{number}", number)
    )


def _w_model(name: str, base: str, *given: str | None) -> Family:
    share, epistasis, neutrality, ruggedness = (float(each or 0) for each in given)
    layers = share, int(epistasis), int(neutrality), int(ruggedness)

    def is_valid(size: int) -> bool:
        length = ioh_problems.w_model_length(layers, size)
        return length >= max(2, epistasis) and ruggedness <= length * (length - 1) // 2

    make = partial(ioh_problems.w_model, name, "WModelOneMax" if base == "onemax" else "WModelLeadingOnes", layers)
    return Family("a W-model problem", "sizes that leave enough variables for its layers", is_valid, from_ioh=make)


def _graph(name: str, number: int) -> Family:
    size, make = partial(ioh_problems.graph_size, number), partial(ioh_problems.graph, name, number)
    return Family("a submodular problem", "its own size", lambda n: n == size(), from_ioh=make, own_size=size)


def _two(summary: str, make: Callable[[str, int, int], Problem], step: int = 1) -> Family:
    rule = "any size" if step == 1 else f"multiples of {step}"
    return Family(f"2 objectives: {summary}", rule, lambda size: size % step == 0, several=make, has_instances=False)


def _several(name: str, m: int = 2, k: int = 2, rho: float = 0.0) -> Family:
    if not (
        2 <= m <= MAX_OBJECTIVES and k <= _MAX_K and -1 / (m - 1) <= 2 * math.sin(math.pi * rho / 6) and abs(rho) < 1
    ):
        raise InputError(
            f"{name} takes m from 2 to {MAX_OBJECTIVES}, k up to {_MAX_K}, and r within −0.95/(m − 1) and 1"
        )
    summary, sizes, make = {
        "mo-maxcut": ("cuts of complete graphs", range(2, 2001), partial(fronts.maxcut, m=m)),
        "mo-knapsack": ("profits in knapsacks", range(2, 100_001), partial(fronts.knapsack, m=m)),
        "rho-mnk": ("NK landscapes", range(k + 2, 10_001), partial(fronts.rho_mnk, m=m, k=k, rho=rho)),
    }[name]
    rule = f"sizes from {sizes[0]} to {sizes[-1]:,}"
    return Family(f"{m} objectives: {summary}", rule, sizes.__contains__, several=make)


def _levels(size: int) -> int:
    return round(math.log(size, 3))


def _is_torus(size: int) -> bool:
    return size >= 9 and math.isqrt(size) ** 2 == size


FAMILIES = {
    "trap5": _trap(5),
    "trap5-overlap": _trap(5, overlap=True),
    "bimodal-trap": _blocks("bimodal traps of 6 bits", 6, (6, 0, 2, 5, 2, 0, 6)),
    "nk-s1": Family(
        "NK landscape of adjacent windows of 5",
        "sizes from 5",
        lambda size: size >= 5,
        paper_sizes=(40, 80, 160, 320, 640, 1280),
        is_cheap=lambda _: True,
    ),
    "hiff": Family(
        "hierarchical if-and-only-if",
        "powers of 2",
        lambda size: size >= 2 and size.bit_count() == 1,
        lambda size: (Hiff(size), size * size.bit_length()),
    ),
    "maxcut-sparse": Family(
        "MAXCUT on a torus",
        "squares, from 9",
        _is_torus,
        paper_sizes=(9, 16, 25, 49, 100, 196, 400, 784, 1600),
        is_cheap=lambda size: size % 2 == 0,
    ),
    "maxcut-dense": Family(
        "MAXCUT on a nearest-neighbour graph",
        "sizes from 4 to 5,000",
        lambda size: 4 <= size <= 5000,
        paper_sizes=(6, 12, 25, 50, 100, 200),
    ),
    "spin-glass": Family(
        "±J spin glass on a torus", "squares, from 9", _is_torus, paper_sizes=(36, 100, 196, 400, 784)
    ),
    "maxsat": Family(
        "satisfiable uniform random 3-SAT",
        "sizes from 5",
        lambda size: size >= 5,
        paper_sizes=(20, 50, 75, 100, 200),
    ),
    "step-trap": _step_trap(7, 2),
    "hierarchical-trap": Family(
        "traps of 3, nested",
        "powers of 3",
        lambda size: size == 3 ** max(1, _levels(size)),
        lambda size: (HierarchicalTrap(size), size * _levels(size)),
    ),
    "categorical-trap": Family(
        "traps of 4 variables, with choices",
        "multiples of 4",
        lambda size: size % 4 == 0,
        on_symbols=symbol_tables.trap,
    ),
    "categorical-nk": Family(
        "NK chain of windows of 3, with choices",
        "sizes from 3",
        lambda size: size >= 3,
        on_symbols=symbol_tables.nk_chain,
    ),
    "colouring": Family(
        "graph colouring, with choices",
        "sizes from 2",
        lambda size: size >= 2,
        on_symbols=symbol_tables.planted_colouring,
    ),
    **{name: _applied(name, summary, sizes) for name, (summary, sizes, _) in applied.KINDS.items()},
    "zeromax-onemax": _two("the zeros, and the ones", fronts.zeromax_onemax),
    "trap5-inverse": _two("trap5, and trap5 of the complement", fronts.trap5_inverse, 5),
    "lotz": _two("the leading ones, and the trailing zeros", fronts.lotz),
    **{name: _several(name) for name in ("mo-maxcut", "mo-knapsack", "rho-mnk")},
    "onemax": _blocks("the number of ones", 1, (0, 1)),
    "leading-ones": Family(
        "the number of leading ones", "any size", lambda _: True, lambda size: (LeadingOnes(size), size)
    ),
}
PATTERNS = {
    "trapK, trapK-overlap": f"traps of 2 to {_MAX_TRAP} bits, such as trap7",
    "bimodal-trapK": "bimodal traps of an even order from 4",
    "step-trapK, step-trapK-S": "traps with plateaus of S, by default 2",
    "mo-maxcut-mM, mo-knapsack-mM": "with M objectives",
    "rho-mnk-m3-k4-r-0.4": "any of the objectives, the neighbours and the correlation; by default 2, 2 and 0",
    "pbo-1 to pbo-25": "IOHprofiler's PBO suite",
    "w-onemax, w-leading-ones": "the W-model, with layers like -d0.5-e4-n2-r10",
    **{f"{kind}-{ids[0]} to {ids[-1]}": "a submodular problem" for kind, ids in GRAPHS.items()},
}
_LAYERS = ("", "-d0.5", "-n2", "-e2", "-e4", "-r10", "-e2-n2", "-e4-n2-r10")
SUITES = {
    "applied": list(applied.KINDS),
    "pbo": [f"pbo-{number}" for number in range(1, 26)],
    "w-model": [f"w-{base}{layers}" for base in ("onemax", "leading-ones") for layers in _LAYERS],
    **{kind: [f"{kind}-{number}" for number in ids] for kind, ids in GRAPHS.items()},
    "submodular": [f"{kind}-{number}" for kind, ids in GRAPHS.items() for number in ids],
}


def spelt(name: str) -> str:
    key = (
        str(name)
        .strip()
        .lower()
        .replace("_", "-")
        .replace("coloring", "colouring")
        .replace("leadingones", "leading-ones")
    )
    return re.sub(r"trap-(?=\d)", "trap", re.sub(r"^h-?trap$", "hierarchical-trap", key))


def find_family(name: str) -> tuple[str, Family]:
    """A problem's proper name, and its family."""
    key = spelt(name)
    if family := FAMILIES.get(key) or _by_pattern(key):
        return key, family
    if key in SUITES:
        raise InputError(f"{key} is a suite, which only a job can name; pick one of it, such as {SUITES[key][0]}")
    raise InputError(f"{unknown('problem', name, FAMILIES)}, {', '.join(PATTERNS)}")


def _by_pattern(key: str) -> Family | None:
    trap = re.fullmatch(r"(bimodal-|step-|)trap([1-9]\d?)(-overlap|-[1-9]\d?|)", key)
    if trap and 2 <= (k := int(trap[2])) <= _MAX_TRAP:
        match trap[1], trap[3]:
            case "", ("" | "-overlap") as overlap:
                return _trap(k, bool(overlap))
            case "bimodal-", "" if k >= 4 and k % 2 == 0:
                return _bimodal_trap(k)
            case "step-", step if step != "-overlap" and int(step[1:] or 2) < k:
                return _step_trap(k, int(step[1:] or 2))
    if found := re.fullmatch(r"w-(onemax|leading-ones)(?:-d(0\.\d+))?(?:-e(\d+))?(?:-n(\d+))?(?:-r(\d+))?", key):
        return _w_model(key, *found.groups())
    if found := re.fullmatch(r"(mo-maxcut|mo-knapsack)-m(\d)", key):
        return _several(found[1], int(found[2]))
    if found := re.fullmatch(r"rho-mnk(?:-m(\d))?(?:-k(\d\d?))?(?:-r(-?0(?:\.\d+)?))?", key):
        return _several("rho-mnk", int(found[1] or 2), int(found[2] or 2), float(found[3] or 0))
    if key in SUITES["pbo"]:
        return _pbo(int(key[4:]))
    return _graph(key, int(key[-4:])) if key in SUITES["submodular"] else None
