"""Which format a file is in, from each format's claim on its content, and from its ending."""

from typing import NamedTuple

from gomea_bench.errors import InputError
from gomea_bench.problems.readers import clauses, edge_lists, foreign, fronts, graphs, matrix_market, qubo, tables
from gomea_bench.problems.readers.lines import Lines
from gomea_bench.problems.readers.reader import Claim

READERS = {
    "edges": graphs.EDGES,
    "edgelist": edge_lists.EDGE_LIST,
    "dimacs": graphs.DIMACS,
    "matrix-market": matrix_market.MATRIX_MARKET,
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
_HOW_TO_CHOOSE = "with --format, or format = in Python or a job"


class _Evidence(NamedTuple):
    """What speaks for a format. In comparisons the content counts first."""

    claim: Claim
    ending_fits: bool


def recognise(lines: Lines) -> tuple[str, tuple[str, ...]]:
    """The name of a file's format, and any doubts about it.

    Raises:
        InputError: No format fits, or several fit equally well.
    """
    evidence = _evidence(lines)
    if not evidence:
        raise InputError(
            f"{lines.path} {_why_no_format(lines)}. "
            f"The formats are {', '.join(READERS)}, lookup; choose one {_HOW_TO_CHOOSE}"
        )
    strongest = max(evidence.values())
    best, *tied = (name for name in evidence if evidence[name] == strongest)
    if tied:
        options = " or ".join(f"{name} ({_outcome_of_reading(name, lines)})" for name in (best, *tied))
        raise InputError(f"{lines.path} could be in the format {options}; choose {_HOW_TO_CHOOSE}")
    if strongest.ending_fits:
        return best, ()
    if strongest.claim == Claim.POSSIBLE:
        doubt = f"nothing marks its format, and it is read as {best}. To confirm, give format {best}"
        if len(lines.head[0]) == 3:
            doubt += "; if it is a QUBO, coo-binary or coo-spin"
        return best, (doubt,)
    by_ending = [name for name in evidence if evidence[name].ending_fits]
    return best, tuple(
        f"it is read as {best}, but its ending says {name}; choose {_HOW_TO_CHOOSE}" for name in by_ending
    )


def _evidence(lines: Lines) -> dict[str, _Evidence]:
    """For each format that claims the file."""
    claims = {name: claim for name, reader in READERS.items() if (claim := reader.claim(lines))}
    # The keywords of a foreign format outweigh any claim that is not sure. QPLIB's rows even pass for a spin glass.
    foreign_format = foreign.format_by_signature(lines)
    if foreign_format == "QPLIB" or (foreign_format and Claim.SURE not in claims.values()):
        return {}
    return {
        name: _Evidence(claim=claim, ending_fits=lines.ending in READERS[name].endings)
        for name, claim in claims.items()
    }


def _why_no_format(lines: Lines) -> str:
    if foreign_format := foreign.likely_format(lines):
        return f"looks like {foreign_format}, which gomea-bench does not read"
    if lines.ending == ".cnf" and lines.head:
        return "looks like CNF, but its 'p cnf' line is missing; add it, or give format cnf"
    if lines.ending in (".csv", ".tsv") and lines.text.strip():
        return "is a table of an unknown kind: give format lookup for measurements, or edgelist for edges"
    return "is in no format that gomea-bench knows, or is truncated" if lines.head else "holds no instance"


def _outcome_of_reading(name: str, lines: Lines) -> str:
    try:
        READERS[name].read(lines.restarted())
    except InputError as error:
        return "but " + str(error).removeprefix(f"{lines.path}, ")
    return "which fits"
