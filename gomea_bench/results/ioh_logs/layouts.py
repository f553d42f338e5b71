"""What a log says of its runs, in the JSON layout and in the older `.info` one."""

import json
import posixpath
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from gomea_bench.errors import InputError
from gomea_bench.results.ioh_logs.files import Files

OUR_KEY = "gomea_bench"  # under it, our export has what the format lacks
_PAIR = re.compile(r"""(\w+)\s*=\s*(?:"(.*?)"|'(.*?)'|([^,]*?))\s*(?:,|$)""")
_ENTRY = re.compile(r"(\d+):(\d+)\|([^;|]+)(;.*)?")
_NO_SUITE = ("unknown_suite", "No suite", "None", "unknown")


class Stated(NamedTuple):
    instance: int
    evaluations: int
    best: float  # raw in JSON; in `.info`, after the instance's transformation
    best_at: int | None = None
    solution: list[float] | None = None
    ours: dict[str, Any] | None = None


class Scenario(NamedTuple):
    """One algorithm's runs on one function and size."""

    where: str  # the file, and in `.info` the line
    suite: str
    number: str
    name: str
    size: int
    minimize: bool | None
    algorithm: str
    info: str
    data: str  # the file with the values
    runs: list[Stated]
    is_json: bool


def scenarios(files: Files) -> Iterator[Scenario]:
    for name in files.descriptions:
        for each in (_of_json if name.endswith(".json") else _of_info)(list(files.lines(name)), files.shown(name)):
            data = posixpath.normpath(posixpath.join(posixpath.dirname(name), each.data.replace("\\", "/")))
            if data not in files.names:
                raise InputError(f"{each.where} names {each.data}, which is not among the logs; copy the whole folder")
            yield each._replace(data=data, suite="" if each.suite in _NO_SUITE else each.suite)


def _whole(value: Any, key: str) -> int:
    if isinstance(value, bool) or not isinstance(value, int) or not 0 <= value < 2**62:
        raise ValueError(f"'{key}' is {value!r:.30}, not a whole number")
    return value


def _of_json(lines: list[str], where: str) -> list[Scenario]:
    try:
        # `ioh` writes what is not finite as C does.
        log = json.loads(re.sub(r"(?<=[ \[])(?:(-?)inf|-?nan)(?=[,}\]])", _as_json, "".join(lines)), strict=False)
        if not isinstance(log["maximization"], bool):
            raise ValueError("'maximization' is not true or false")
        ours = iter(log.get(OUR_KEY, ()))
        info = [log["algorithm"].get("info"), *log.get("experiment_attributes", ())]
        return [
            Scenario(
                where,
                *map(str, (log.get("suite", ""), log["function_id"], log.get("function_name", ""))),  # type: ignore[arg-type]
                size=_whole(each["dimension"], "dimension"),  # type: ignore[misc]
                minimize=not log["maximization"],
                algorithm=str(log["algorithm"]["name"]),
                info=", ".join(map(_text, filter(None, info))),
                data=str(each["path"]),
                runs=[_stated(run, next(ours, None)) for run in each["runs"]],
                is_json=True,
            )
            for each in log["scenarios"]
        ]
    except json.JSONDecodeError as error:
        raise InputError(f"{where}, line {error.lineno}: the log is cut short or damaged; copy it again") from None
    except (KeyError, TypeError, ValueError, AttributeError, RecursionError) as error:
        what = f"it lacks the key {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{where} is not as IOHprofiler's logger writes it: {what}") from None


def _as_json(match: re.Match[str]) -> str:
    return "NaN" if match[1] is None else f"{match[1]}Infinity"


def _text(item: Any) -> str:
    return ", ".join(f"{key}={value}" for key, value in item.items()) if isinstance(item, dict) else str(item)


def _stated(run: dict[str, Any], ours: dict[str, Any] | None) -> Stated:
    best, counts = run["best"], (_whole(run[key], key) for key in ("instance", "evals"))
    solution = list(map(float, best.get("x") or ()))
    return Stated(next(counts), next(counts), float(best["y"]), _whole(best["evals"], "evals"), solution, ours)


def _of_info(lines: list[str], where: str) -> Iterator[Scenario]:
    """A line of keys, a comment, and then the data file and its runs, which may go on over several lines."""
    blocks: list[tuple[int, dict[str, str], list[tuple[int, str]]]] = []
    for number, line in enumerate(map(str.strip, lines), 1):
        if line.startswith("%") or not line:
            continue
        if re.match(r"\w+\s*=", line):
            blocks.append((number, {key: "".join(values) for key, *values in _PAIR.findall(line)}, []))
        elif blocks:
            blocks[-1][2].extend((number, part.strip()) for part in line.split(",") if part.strip())
        else:
            raise InputError(f"{where}, line {number}: expected keys such as funcId = 1, DIM = 100, algId = 'EA'")
    if not blocks:
        raise InputError(f"{where}, line 1: the log is empty; copy it again")
    for number, keys, parts in blocks:
        if not {"funcId", "algId"} <= set(keys) or not keys.get("DIM", "").isdecimal() or not parts:
            raise InputError(
                f"{where}, line {number}: the log is cut short or damaged, since funcId, DIM, algId or the line of "
                "runs is lacking; copy it again"
            )
        suite, direction = keys.pop("suite", ""), keys.pop("maximization", "")[:1].upper()
        yield Scenario(
            f"{where}, line {parts[-1][0]}",
            suite,
            keys.pop("funcId"),
            keys.pop("funcName", ""),
            int(keys.pop("DIM")),
            {"T": False, "F": True}.get(direction, {"PBO": False, "BBOB": True}.get(suite)),
            keys.pop("algId"),
            ", ".join(filter(None, [keys.pop("algInfo", ""), _text(keys)])),
            parts[0][1],
            [_entry(text, f"{where}, line {line}") for line, text in parts[1:]],
            False,
        )


def _entry(text: str, where: str) -> Stated:
    try:
        if match := _ENTRY.fullmatch(text):
            return Stated(_whole(int(match[1]), "instance"), _whole(int(match[2]), "evaluations"), float(match[3]))
    except ValueError:
        pass
    raise InputError(f"{where}: {text!r:.40} is not INSTANCE:EVALUATIONS|BEST, so the log is cut short; copy it again")
