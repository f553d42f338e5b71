"""What `gomea-bench solve` prints about a result: lines of `key: value`, or one JSON object."""

import json
import math
from typing import TYPE_CHECKING, Any

from gomea_bench.alphabet import as_text

if TYPE_CHECKING:
    from gomea_bench import Problem, Result

_CLAUSE_SOLVER = "graybox"


def print_result(problem: "Problem", algorithm: str, result: "Result", as_json: bool) -> None:
    """Print the result of running `algorithm`, as the user named it, on `problem`."""
    facts = _facts(problem, algorithm, result) | _solutions(result)
    broken_clauses = _about_broken_clauses(algorithm, result)
    if as_json:
        if broken_clauses:
            facts["warnings"].append(broken_clauses)
        if result.diagnostics is not None:
            facts["diagnostics"] = json.loads(result.diagnostics.to_json(orient="records"))
        print(json.dumps({key: _finite_or_none(value) for key, value in facts.items()}))
        return
    for key, value in _for_reading(facts, result).items():
        if value is not None:
            print(f"{key}: {value}")
    if result.violation:
        print("This solution is infeasible: no feasible one was found.")
    if broken_clauses:
        print(broken_clauses)
    if result.diagnostics is not None:
        print(result.diagnostics.to_string(index=False, float_format="{:.6g}".format))


def _facts(problem: "Problem", algorithm: str, result: "Result") -> dict[str, Any]:
    return {
        "problem": problem.name,
        "size": problem.size,
        "format": problem.format,
        "direction": problem.direction,
        "objective": problem.meaning,
        "algorithm": algorithm,
        "seed": result.seed,
        "status": result.status,
        "solved": result.solved,
        "proven": result.proven,
        "fitness": result.fitness,
        "standard_error": result.standard_error,
        "violation": result.violation,
        "cost": result.cost,
        "broken_hard_clauses": result.broken_hard_clauses,
        "target": result.target,
        "beat_best_known": result.beat_best_known,
        "evaluations": result.evaluations,
        "failures": result.failures,
        "seconds": result.seconds,
        "explanation": result.explanation,
        "fallback": result.fallback,
        "interactions": result.interactions,
        "warnings": [*problem.warnings, *(result.warning or "").splitlines()],
        "variables": problem.variables,
    }


def _solutions(result: "Result") -> dict[str, Any]:
    """The facts about the best solution, or about the front."""

    def printable(solution: Any, codes: Any) -> Any:
        return solution if isinstance(solution, dict) else as_text(codes)

    if result.front is None:
        return {"solution": printable(result.solution, result.codes)}
    return {
        "fitness": None,
        "solution": None if result.solution is None else printable(result.solution, result.solution),
        "thinned": result.thinned,
        "front": result.front.tolist(),
        "solutions": list(map(printable, result.solutions, result.codes)),
    }


def _about_broken_clauses(algorithm: str, result: "Result") -> str | None:
    count = result.broken_hard_clauses
    if not count:
        return None
    broken = "1 hard clause is broken" if count == 1 else f"{count} hard clauses are broken"
    if algorithm.strip().lower() == _CLAUSE_SOLVER:
        advice = "Allow more time, or check that the hard clauses can all hold."
    else:
        advice = f"Try --algorithm {_CLAUSE_SOLVER}, which sees the clauses and satisfies the hard ones first."
    return f"This solution is infeasible: {broken}. {advice}"


def _finite_or_none(value: Any) -> Any:
    """JSON has no infinity and no NaN."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _for_reading(facts: dict[str, Any], result: "Result") -> dict[str, Any]:
    """The facts, shortened for a person. Those that say nothing become None."""
    solved_says_something = not result.proven and (result.solved or result.target is not None)
    shortened = facts | {
        "seconds": f"{result.seconds:.3f}",
        "interactions": len(facts["interactions"] or ()) or None,
        "variables": " ".join(facts["variables"] or ()) or None,
        "status": f"converged ({result.ending.lower()})" if result.status == "converged" else result.status,
        "solved": result.solved if solved_says_something else None,
        "proven": None,  # the status says so
        "failures": result.failures or None,
        "warnings": None,  # they were printed as they came
    }
    if result.front is None:
        return shortened
    lines = [f"{len(result.front):,} points"]
    for values, solution in zip(result.front, facts["solutions"], strict=True):
        lines.append(f"  {' '.join(f'{value:.12g}' for value in values)}  {solution}")
    return shortened | {"front": "\n".join(lines), "solutions": None, "thinned": result.thinned or None}
