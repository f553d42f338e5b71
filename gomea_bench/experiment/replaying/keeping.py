"""Keep in a result folder all that is needed to repeat its runs: the job, the user's code, and the files they read.

`jobs/N-HASH.json` describes sweep N, and names each file by the hash under which `inputs/` has it. Those names have
no ending, so that a pattern like `**/*.cnf` in a job never finds the copies.
"""

import base64
import json
import pickle
import subprocess
from collections.abc import Callable
from dataclasses import fields
from hashlib import sha256
from pathlib import Path
from typing import Any

from gomea_bench import __version__
from gomea_bench.errors import InputError
from gomea_bench.experiment.job_files import companions_of
from gomea_bench.experiment.plan import Plan
from gomea_bench.experiment.points import Origin
from gomea_bench.methods.settings import Settings, UserPart
from gomea_bench.problems.user.code import UserCode
from gomea_bench.results import schema
from gomea_bench.results.store import Store

# The keys of the JSON objects that stand for what JSON cannot hold.
CODE_KEY = "$code"
PART_KEY = "$part"
PICKLE_KEY = "$pickle"
_GIT_SECONDS = 20


def keep_job(plan: Plan, store: Store, sweep: int) -> None:
    """Store the job of a sweep with its files. What the folder has already is not written again."""
    keeper = _Keeper()
    instance_sets: dict[Origin, list[str]] = {}
    for point in (*plan.points, *plan.smaller_points):
        if point.origin:
            instance_sets.setdefault(point.origin, []).append(point.instance_set)
    problems = [keeper.problem(origin) | {"instance_sets": keys} for origin, keys in instance_sets.items()]
    algorithms = {variant.key: keeper.settings(variant.settings) for variant in plan.variants}
    folders = {origin.files.folder.resolve() for origin in instance_sets} | keeper.code_folders
    description = {
        "sweep": sweep,
        "gomea_bench": __version__,
        "job": plan.job.model_dump(exclude_unset=True),
        "git": {str(folder): state for folder in sorted(folders) if (state := git_state(folder))},
        "code": keeper.codes,
        "problems": problems,
        "algorithms": algorithms,
    }
    text = json.dumps(description, indent=1, default=_pickled).encode()
    store.add_files(schema.INPUTS_FOLDER, keeper.contents)  # first, so that a description never lacks its files
    store.add_files(schema.JOBS_FOLDER, {f"{sweep}-{content_name(text)[:8]}.json": lambda: text})


def content_name(content: bytes) -> str:
    """The name under which a file is kept."""
    return sha256(content).hexdigest()[:32]


def git_state(folder: Path) -> dict[str, Any] | None:
    """The commit of the repository that a folder is in, and whether tracked files differ from it."""

    def git(*arguments: str) -> str:
        command = ["git", "--no-optional-locks", "-C", str(folder), *arguments]
        return subprocess.run(command, capture_output=True, check=True, timeout=_GIT_SECONDS).stdout.decode("latin-1")

    try:
        if not any((each / ".git").exists() for each in (folder, *folder.parents)):
            return None
        commit = git("rev-parse", "HEAD").strip()
        return {"commit": commit, "has_changes": bool(git("status", "--porcelain", "--untracked-files=no"))}
    except (OSError, subprocess.SubprocessError):  # no git, or no commit yet
        return None


class _Keeper:
    """Turns the pieces of a plan into JSON, and collects the files that they name."""

    def __init__(self) -> None:
        self.contents: dict[str, Callable[[], bytes]] = {}
        self.codes: list[dict[str, Any]] = []
        self.code_folders: set[Path] = set()

    def problem(self, origin: Origin) -> dict[str, Any]:
        return {
            "table": origin.table.model_dump(exclude_unset=True),
            "codes": {key: self._code(code) for key, code in origin.files.codes.items()},
            "files": {key: list(map(self._file, paths)) for key, paths in origin.files.paths.items()},
        }

    def settings(self, settings: Settings) -> dict[str, Any]:
        values = {each.name: getattr(settings, each.name) for each in fields(settings)}
        return {name: self._setting(value) for name, value in values.items() if value is not None}

    def _setting(self, value: Any) -> Any:
        if isinstance(value, UserPart):
            return {PART_KEY: value.setting, "code": self._setting(value.code)}
        return self._code(value) if isinstance(value, UserCode) else value

    def _code(self, code: UserCode) -> dict[str, int]:
        own = code.own_code
        description = {
            "file": code.file,
            "function": code.function,
            "folder": str(code.folder),
            "job_folder": code.job_folder,
            "checksum": code.checksum,
            "beside": self._named(own.beside),
            "elsewhere": self._named(own.elsewhere),
            "data": self._named(code.data),
            "locations": own.locations,
            "libraries": sorted(own.libraries),
            "too_large": sorted(own.too_large),
        }
        if description not in self.codes:
            self.codes.append(description)
            self.code_folders.add(code.folder)
        return {CODE_KEY: self.codes.index(description)}

    def _named(self, files: dict[str, bytes]) -> dict[str, str]:
        names = {name: content_name(content) for name, content in files.items()}
        for name, content in files.items():
            self.contents[names[name]] = content.__bytes__
        return names

    def _file(self, path: Path) -> dict[str, str]:
        """The file, and then those that its reader finds beside it. They are read again only if they are new."""
        names = {}
        for each in (path, *companions_of(path)):
            names[each.name] = content_name(_read(each))
            self.contents[names[each.name]] = lambda each=each: _read(each)  # type: ignore[misc]
        return names


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read, to keep a copy with the results: {error.strerror}") from None


def _pickled(value: object) -> dict[str, str]:
    """A job that is a dict may hold any Python object. Only `replay` ever unpickles it."""
    try:
        return {PICKLE_KEY: base64.b64encode(pickle.dumps(value)).decode()}
    except (pickle.PicklingError, AttributeError, TypeError):
        return {PICKLE_KEY: ""}
