"""Job files: finding, reading and checking their shape."""

import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal, Optional

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, create_model

from gomea_bench.api.options import OPTIONS, Options
from gomea_bench.errors import InputError, unknown
from gomea_bench.paths import shipped
from gomea_bench.text import read_text

_MAX_BYTES = 1 << 20


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


Count = Annotated[int, BeforeValidator(_whole), Field(ge=1, lt=2**63)]
Index = Annotated[int, BeforeValidator(_whole), Field(ge=0, lt=2**31)]
Label = Annotated[str, Field(min_length=1, max_length=200)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)


_KEY_TYPES: dict[Any, Any] = {
    float: Annotated[float, Field(allow_inf_nan=False)],
    "counts": Count | Annotated[list[Count], Field(min_length=1)],
    "switch or count": bool | Count,
    "switches": bool | list[bool],
    "count": Count,
}
_KEYS: dict[str, Any] = {
    name: (Optional[_KEY_TYPES.get(kind, kind)], each.default)  # noqa: UP045
    for name, each in OPTIONS.items()
    if (kind := each.metadata["key"])
}
_WithOptions: Any = create_model("_WithOptions", __base__=_Table, **_KEYS)


def _named(value: Any) -> Any:
    return {"name": value} if isinstance(value, str) else value


class ProblemTable(_WithOptions):
    name: Label | None = None
    sizes: Annotated[list[Count], BeforeValidator(_listed), Field(min_length=1)] | None = None
    files: Annotated[list[str], BeforeValidator(_listed), Field(min_length=1)] | None = None
    exclude: Annotated[list[str], BeforeValidator(_listed)] | None = None
    format: str | None = None
    column: str | None = None
    ignore: Annotated[list[str], BeforeValidator(_listed)] | None = None
    objective: str | None = None
    generator: str | None = None
    data: Annotated[list[str], BeforeValidator(_listed)] | None = None
    instances: Annotated[list[Index], BeforeValidator(_listed), Field(min_length=1)] | None = None
    scramble: bool = False
    combine: Annotated[list[Annotated["ProblemTable", BeforeValidator(_named)]], Field(min_length=2)] | None = None

    def options(self) -> Options:
        return Options(**{name: getattr(self, name) for name in _KEYS})


class AlgorithmTable(_Table):
    """Every other key is a setting."""

    model_config = ConfigDict(extra="allow")
    name: Label | None = None
    preset: Annotated[list[str], BeforeValidator(_listed), Field(min_length=1)] | None = None
    function: str | None = None
    tied: Annotated[list[dict[str, Any]], Field(min_length=1)] | None = None


class Job(_Table):
    repeats: Count = 50
    seed: Annotated[int, BeforeValidator(_whole), Field(ge=0, lt=2**63)] = 0
    max_evaluations: Count | None = None
    max_seconds: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = None
    evaluation: Annotated[Literal["auto", "full", "incremental"], BeforeValidator(_lower)] = "auto"
    largest_only: bool = False
    bisections: Count = 1
    confirm: bool = False
    cache: bool = False
    diagnostics: bool = False
    race: bool = False
    race_keep: Annotated[list[Label], BeforeValidator(_listed)] = Field(default_factory=list)
    race_finalists: Count | None = None
    max_population: Annotated[int, BeforeValidator(_whole), Field(ge=2, le=10**7)] = 100_000
    problems: Annotated[list[ProblemTable], BeforeValidator(_listed), Field(min_length=1)]
    algorithms: Annotated[list[AlgorithmTable], BeforeValidator(_listed), Field(min_length=1)]


def shipped_jobs() -> dict[str, Path]:
    return {path.stem: path for path in sorted(shipped("jobs").glob("*.toml"))}


def find_job(name: str) -> Path:
    path, jobs = Path(name).expanduser(), shipped_jobs()
    if path.is_file():
        return path
    key = name.lower().removesuffix(".toml").replace("_", "-")
    if key in jobs:
        return jobs[key]
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"the job file {path} does not exist; check the path, or name one of: {', '.join(jobs)}")
    raise InputError(f"{unknown('job', name, jobs)}, or give the path of a TOML file")


def read_job(path: Path) -> Job:
    # Editors and web pages slip in no-break spaces and curly quotes, which TOML does not take.
    text = read_text(path, _MAX_BYTES)
    try:
        try:
            data = tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            data = tomllib.loads(text.translate(str.maketrans("\xa0“”‘’", " \"\"''")))  # noqa: RUF001
        return check_job(data, path)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Put text in quotes, Windows paths in 'single' ones, "
            "and start comments with #"
        ) from None


def check_job(data: dict[str, Any], path: Path) -> Job:
    try:
        return Job.model_validate(_normalised(data, path))
    except ValidationError as errors:
        # A misspelt key also makes the right one missing; the first is the better message.
        first = min(errors.errors(), key=lambda each: each["type"] != "extra_forbidden")
        raise InputError(f"{path}: {_complaint(first)}") from None


def _normalised(value: Any, path: Path, keep_case: bool = False) -> Any:
    """Keys in lower case, except a user's algorithm's own settings."""
    # A job from Python may hold tuples, ranges, paths and NumPy values.
    value = value.tolist() if hasattr(value, "tolist") else str(value) if isinstance(value, Path) else value
    if isinstance(value, list | tuple | range):
        return [_normalised(each, path, keep_case) for each in value]
    if isinstance(value, str) and "\ufffd" in value:
        raise InputError(f"{path}: {value!r} is in an unknown encoding; save the file as UTF-8")
    if not isinstance(value, dict):
        return value
    for key in value:
        if not isinstance(key, str):
            raise InputError(f"{path}: the key {key!r} must be text")
    keep_case = keep_case or any(key.lower() == "function" for key in value)
    table: dict[str, Any] = {}
    for key, item in value.items():
        plain = key.strip().lower().replace("-", "_")
        name = key if keep_case and plain not in (*AlgorithmTable.model_fields, "population") else plain
        item = (
            _as_given(item, path)
            if plain in ("variables", "x0") and not keep_case
            else _normalised(item, path, keep_case)
        )
        if name in table and not (name in ("problems", "algorithms") and isinstance(item, list)):
            raise InputError(f"{path}: the key {name!r} is given twice in one table; remove one")
        table[name] = _listed(table[name]) + item if name in table else item
    return table


def _as_given(value: Any, path: Path) -> Any:
    """Names of variables keep their spelling."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, dict):
        return {key: _as_given(each, path) for key, each in value.items()}
    return (
        [_as_given(each, path) for each in value]
        if isinstance(value, list | tuple | range)
        else _normalised(value, path)
    )


def _complaint(error: Any) -> str:
    place, where = list(error["loc"]), ""
    if len(place) > 2 and isinstance(place[1], int):
        where, place = f"[[{place[0]}]] number {place[1] + 1}: ", place[2:]
    while len(place) > 2 and place[0] == "combine":
        where, place = f"{where}part {int(place[1]) + 1} of combine: ", place[2:]
    key = str(place[0])
    if error["type"] == "extra_forbidden":
        if where and key in Job.model_fields:
            return f"{where}{key!r} belongs to the whole job; move it above the first [[table]]"
        return where + unknown("key", key, (ProblemTable if where else Job).model_fields)
    if error["type"] == "missing":
        return f"there is no [[{key}]] table; add at least one"
    return f"{where}{key} = {error['input']!r:.60}: {error['msg'].replace('Input', 'it').lower()}"
