"""Which format a file is in, from what each format says of it and from its ending."""

from gomea_bench.errors import InputError
from gomea_bench.problems.readers import clauses, edge_lists, foreign, fronts, graphs, qubo, tables
from gomea_bench.problems.readers.lines import Lines
from gomea_bench.problems.readers.reader import Claim

READERS = {
    "edges": graphs.EDGES,
    "edgelist": edge_lists.EDGE_LIST,
    "dimacs": graphs.DIMACS,
    "matrix-market": graphs.MATRIX_MARKET,
    "spin-glass": graphs.SPIN_GLASS,
    "cnf": clauses.CNF,
    "wcnf": clauses.WCNF,
    "qubo": qubo.TRIPLETS,
    "or-library": qubo.OR_LIBRARY,
    "qbsolv": qubo.QBSOLV,
    "coo": qubo.COO,
    "coo-binary": qubo.COO_BINARY,
    "coo-spin": qubo.COO_SPIN,
    "tables": tables.TABLES,
    "pnk": tables.PNK,
    "mo-maxcut": fronts.MAXCUT,
    "mo-knapsack": fronts.KNAPSACKS,
    "mobkp": fronts.MOBKP,
    "rho-mnk": fronts.RMNK,
}
_HOW = "with --format, or format = in Python or a job"


def recognise(lines: Lines) -> tuple[str, tuple[str, ...]]:
    """The format, and any doubt about it. Content counts first, and then the ending."""
    claims = {name: claim for name, reader in READERS.items() if (claim := reader.claim(lines))}
    if (signed := foreign.signed_as(lines)) and (Claim.SURE not in claims.values() or signed == "QPLIB"):
        claims = {}
    if not claims:
        raise InputError(
            f"{lines.path} {_why_none(lines)}. The formats are {', '.join(READERS)}, lookup; choose one {_HOW}"
        )
    evidence = {name: (claim, lines.ending in READERS[name].endings) for name, claim in claims.items()}
    best, *tied = (name for name in evidence if evidence[name] == max(evidence.values()))
    if tied:
        options = " or ".join(f"{name} ({_trial(name, lines)})" for name in (best, *tied))
        raise InputError(f"{lines.path} could be in the format {options}; choose {_HOW}")
    if evidence[best] == (Claim.POSSIBLE, False):
        other = "; if it is a QUBO, coo-binary or coo-spin" * (len(lines.head[0]) == 3)
        return best, (f"nothing marks its format, and it is read as {best}. To confirm, give format {best}{other}",)
    rivals = [name for name, (_, named) in evidence.items() if named and not evidence[best][1]]
    return best, tuple(f"it is read as {best}, but its ending says {name}; choose {_HOW}" for name in rivals)


def _why_none(lines: Lines) -> str:
    if known := foreign.resembles(lines):
        return f"looks like {known}, which gomea-bench does not read"
    if lines.ending == ".cnf" and lines.head:
        return "looks like CNF, but its 'p cnf' line is missing; add it, or give format cnf"
    return "is in no format that gomea-bench knows, or is truncated" if lines.head else "holds no instance"


def _trial(name: str, lines: Lines) -> str:
    try:
        READERS[name].read(lines.again())
    except InputError as error:
        return "but " + str(error).removeprefix(f"{lines.path}, ")
    return "which fits"
