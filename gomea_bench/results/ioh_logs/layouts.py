"""What a log states about its runs, in the JSON layout and in the older `.info` one."""

import json
import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gomea_bench.errors import InputError
from gomea_bench.results.ioh_logs.files import Files

OUR_KEY = "gomea_bench"  # under it, our export has what the format lacks
MAX_COUNT = 2**62

_NO_SUITE = ("unknown_suite", "No suite", "None", "unknown")
_INFO_KEY = re.compile(r"""(\w+)\s*=\s*(?:"(.*?)"|'(.*?)'|([^,]*?))\s*(?:,|$)""")
_INFO_RUN = re.compile(r"(\d+):(\d+)\|([^;|]+)(;.*)?")
_MINIMIZED_BY_FLAG = {"T": False, "F": True}
_MINIMIZED_BY_SUITE = {"PBO": False, "BBOB": True}

# `ioh` prints its JSON with a fixed layout, and escapes nothing. These find the user's texts by that layout.
_IOH_ALGORITHM = re.compile(r'(?ms)^(\t"algorithm": \{"name": ")(.*?)(", "info": ")(.*?)("\},\n\t")')
_IOH_NAME = re.compile(r'(?m)^(\t"(?:suite|function_name)": "|\t\t"path": ")(.*)(", ?)$')
_IOH_ATTRIBUTES = re.compile(r'(?ms)^\t"experiment_attributes": \[.*?\],\n(?=\t")')
_IOH_ATTRIBUTE = re.compile(r'(?s)(\{")(.*?)(": ")(.*?)("\}(?=, \{"|\],\n\Z))')
_C_NON_FINITE = re.compile(r'"(?:[^"\\]|\\.)*"|(?<=[ \[])(-?inf|-?nan)(?=[,}\]])')  # strings match so as to be skipped


class StatedRun(NamedTuple):
    """A run as the description lists it. Its values are in a `.dat` file."""

    instance: int
    evaluations: int
    best: float  # raw in JSON; in `.info`, usually after the instance's transformation
    best_at: int | None = None  # the evaluation that found it
    solution: list[float] | None = None
    exported: dict[str, Any] | None = None  # what our own export put under `OUR_KEY`


class Scenario(NamedTuple):
    """One algorithm's runs on one function and size."""

    where: str  # for messages: the file, and in `.info` the line
    suite: str
    number: str
    name: str
    size: int
    minimize: bool | None  # None if the log does not say
    algorithm: str
    info: str
    data_file: str
    runs: list[StatedRun]
    is_json: bool


def scenarios(files: Files) -> Iterator[Scenario]:
    """The scenarios of all descriptions, each with its `data_file` as `files` names it."""
    for name in files.descriptions:
        parse = _parse_json if name.endswith(".json") else _parse_info
        for scenario in parse(list(files.lines(name)), files.shown(name)):
            relative = scenario.data_file.replace("\\", "/")
            data_file = posixpath.normpath(posixpath.join(posixpath.dirname(name), relative))
            if data_file not in files:
                raise InputError(
                    f"{scenario.where} names {scenario.data_file}, which is not among the logs; copy the whole folder"
                )
            yield scenario._replace(data_file=data_file, suite="" if scenario.suite in _NO_SUITE else scenario.suite)


def _count(value: Any, key: str) -> int:
    if isinstance(value, bool) or not isinstance(value, int) or not 0 <= value < MAX_COUNT:
        raise ValueError(f"'{key}' is {value!r:.30}, not a whole number")
    return value


def _as_text(item: Any) -> str:
    return ", ".join(f"{key}={value}" for key, value in item.items()) if isinstance(item, dict) else str(item)


# The JSON layout


def _parse_json(lines: list[str], where: str) -> list[Scenario]:
    try:
        return _json_scenarios(json.loads(_repaired("".join(lines)), strict=False), where)
    except json.JSONDecodeError as error:
        raise InputError(f"{where}, line {error.lineno}: the log is cut short or damaged; copy it again") from None
    except (KeyError, TypeError, ValueError, AttributeError, RecursionError) as error:
        fault = f"it lacks the key {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{where} is not as IOHprofiler's logger writes it: {fault}") from None


def _repaired(text: str) -> str:
    """Valid JSON from what `ioh` writes: texts without escapes, and `inf` and `nan` as C prints them."""
    if _IOH_ALGORITHM.search(text):
        text = text.replace("\\", "\\\\")
        text = _IOH_ALGORITHM.sub(_with_quotes_escaped, text)
        text = _IOH_NAME.sub(_with_quotes_escaped, text)
        text = _IOH_ATTRIBUTES.sub(lambda line: _IOH_ATTRIBUTE.sub(_with_quotes_escaped, line[0]), text)
    return _C_NON_FINITE.sub(_as_json_number, text)


def _with_quotes_escaped(match: re.Match[str]) -> str:
    """The match's groups alternate between JSON's own syntax and the user's texts."""
    return "".join(group.replace('"', '\\"') if i % 2 else group for i, group in enumerate(match.groups()))


def _as_json_number(match: re.Match[str]) -> str:
    if match[1] is None:
        return match[0]
    return "NaN" if "nan" in match[1] else match[1].replace("inf", "Infinity")


def _json_scenarios(log: dict[str, Any], where: str) -> list[Scenario]:
    if not isinstance(log["maximization"], bool):
        raise ValueError("'maximization' is not true or false")
    exported = iter(log.get(OUR_KEY, ()))
    infos = [log["algorithm"].get("info"), *log.get("experiment_attributes", ())]
    return [
        Scenario(
            where=where,
            suite=str(log.get("suite", "")),
            number=str(log["function_id"]),
            name=str(log.get("function_name", "")),
            size=_count(scenario["dimension"], "dimension"),
            minimize=not log["maximization"],
            algorithm=str(log["algorithm"]["name"]),
            info=", ".join(_as_text(info) for info in infos if info),
            data_file=str(scenario["path"]),
            runs=[_json_run(run, next(exported, None)) for run in scenario["runs"]],
            is_json=True,
        )
        for scenario in log["scenarios"]
    ]


def _json_run(run: dict[str, Any], exported: dict[str, Any] | None) -> StatedRun:
    best = run["best"]
    return StatedRun(
        instance=_count(run["instance"], "instance"),
        evaluations=_count(run["evals"], "evals"),
        best=float(best["y"]),
        best_at=_count(best["evals"], "evals"),
        solution=list(map(float, best.get("x") or ())),
        exported=exported,
    )


# The `.info` layout


@dataclass
class _InfoSection:
    """A line of keys, a comment, and then the data file and its runs, which may go on over several lines."""

    line: int
    keys: dict[str, str]
    items: list[tuple[int, str]] = field(default_factory=list)  # the data file and the runs, each with its line


def _parse_info(lines: list[str], where: str) -> list[Scenario]:
    sections: list[_InfoSection] = []
    for number, line in enumerate(map(str.strip, lines), 1):
        if not line or line.startswith("%"):
            continue
        if re.match(r"\w+\s*=", line):
            keys = {key: "".join(value_forms) for key, *value_forms in _INFO_KEY.findall(line)}
            sections.append(_InfoSection(line=number, keys=keys))
        elif sections:
            sections[-1].items += [(number, item.strip()) for item in line.split(",") if item.strip()]
        else:
            raise InputError(f"{where}, line {number}: expected keys such as funcId = 1, DIM = 100, algId = 'EA'")
    if not sections:
        raise InputError(f"{where}, line 1: the log is empty; copy it again")
    return [_info_scenario(section, where) for section in sections]


def _info_scenario(section: _InfoSection, where: str) -> Scenario:
    keys = section.keys
    if not {"funcId", "algId"} <= set(keys) or not keys.get("DIM", "").isdecimal() or not section.items:
        raise InputError(
            f"{where}, line {section.line}: the log is cut short or damaged, since funcId, DIM, algId or the line of "
            "runs is lacking; copy it again"
        )
    (_, data_file), *runs = section.items
    last_line, _ = section.items[-1]
    suite = keys.get("suite", "")
    usual = ("suite", "maximization", "funcId", "funcName", "DIM", "algId", "algInfo")
    attributes = {key: value for key, value in keys.items() if key not in usual}
    return Scenario(
        where=f"{where}, line {last_line}",
        suite=suite,
        number=keys["funcId"],
        name=keys.get("funcName", ""),
        size=int(keys["DIM"]),
        minimize=_MINIMIZED_BY_FLAG.get(keys.get("maximization", "")[:1].upper(), _MINIMIZED_BY_SUITE.get(suite)),
        algorithm=keys["algId"],
        info=", ".join(filter(None, [keys.get("algInfo"), _as_text(attributes)])),
        data_file=data_file,
        runs=[_info_run(text, f"{where}, line {line}") for line, text in runs],
        is_json=False,
    )


def _info_run(text: str, where: str) -> StatedRun:
    try:
        if match := _INFO_RUN.fullmatch(text):
            instance = _count(int(match[1]), "instance")
            return StatedRun(instance=instance, evaluations=_count(int(match[2]), "evaluations"), best=float(match[3]))
    except ValueError:
        pass
    raise InputError(f"{where}: {text!r:.40} is not INSTANCE:EVALUATIONS|BEST, so the log is cut short; copy it again")
