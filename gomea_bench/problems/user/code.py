"""A function from a user's file, carried with its modules and data to workers that do not have them."""

import importlib.util
import linecache
import os
import sys
import tempfile
import traceback
import uuid
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from types import ModuleType
from typing import Any

from gomea_bench.errors import InputError, unknown
from gomea_bench.paths import cache_folder, find_files
from gomea_bench.problems.user.collecting import MAX_BYTES, OwnCode, collect, relative
from gomea_bench.problems.user.modules import Modules
from gomea_bench.problems.user.syntax import canonical_forms

_IMPORTS_KEPT = 64
_IMPORTED: dict[tuple[object, ...], tuple[ModuleType, Modules]] = {}
# While a sweep is planned, this says by which checksum its folder knows each piece of code that is read.
CHECKSUM_IN_SWEEP: ContextVar[Callable[["UserCode"], str] | None] = ContextVar("checksum_in_sweep", default=None)


@dataclass(frozen=True, eq=False, kw_only=True)
class UserCode:
    """A user's file, the own code that it imports, and its data files. Files are named by their path from `folder`."""

    file: str
    function: str
    folder: Path
    own_code: OwnCode = field(repr=False)
    data: dict[str, bytes] = field(default_factory=dict, repr=False)
    job_folder: str = "."
    checksum_in_sweep: str | None = None
    token: str = field(default_factory=lambda: uuid.uuid4().hex)  # each reading is imported afresh

    @classmethod
    def read(cls, reference: str, folder: Path, data: Sequence[str] = ()) -> "UserCode":
        """Read and import `reference`, which is FILE.py:FUNCTION. It and the `data` patterns start from `folder`."""
        name, _, function = reference.rpartition(":")
        if not name.endswith(".py") or not function.isidentifier():
            raise InputError(f"{reference!r} must name a file and a function, like 'my_file.py:function'")
        path = (folder / Path(name).expanduser()).resolve()
        if not path.is_file():
            raise InputError(f"{path} does not exist; paths in a job are relative to the job file")
        code = cls(
            file=path.name,
            function=function,
            folder=path.parent,
            own_code=collect(path),
            data=_read_data(data, folder.resolve(), path.parent),
            job_folder=relative(folder.resolve(), path.parent),
        )
        code = code._with_code_on_added_paths()
        choose_checksum = CHECKSUM_IN_SWEEP.get()
        return replace(code, checksum_in_sweep=choose_checksum(code)) if choose_checksum else code

    def _with_code_on_added_paths(self) -> "UserCode":
        """A file may extend `sys.path` to reach more own code, and only importing it shows that."""
        modules_before = set(sys.modules)
        self._check_import()
        added_paths = self._imported()[1].added_paths
        own_code = collect(self.folder / self.file, added_paths) if added_paths else self.own_code
        if own_code == self.own_code:
            return self
        for name in set(sys.modules) - modules_before:
            if name.partition(".")[0] in own_code.locations:
                del sys.modules[name]
        code = replace(self, own_code=own_code, token=uuid.uuid4().hex)
        code._check_import()
        return code

    def _check_import(self) -> None:
        try:
            self.load()
        except InputError:
            raise
        except Exception as error:
            path = self.folder / self.file
            lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
            where = f"{path}, line {lines[-1]}" if lines else path
            raise InputError(f"{where}: importing it raised {type(error).__name__}: {error}") from None

    @property
    def sources(self) -> dict[str, bytes]:
        """Every file of own code."""
        return self.own_code.beside | self.own_code.elsewhere

    @property
    def checksum(self) -> str:
        """Identifies the code in the ids and seeds of runs, and in checkpoints."""
        return self.checksum_in_sweep or self.text_checksum

    @cached_property
    def syntax_checksum(self) -> str:
        """Covers all own code and the data, but not comments, docstrings, formatting or the main file's name."""
        forms = canonical_forms({self._module_path(name): source for name, source in self.sources.items()})
        parts = [name.encode() + sha256(form).digest() for name, form in sorted(forms.items())]
        uses_file = any(b"__file__" in form for form in forms.values())
        return _hash(b"syntax", self.function.encode(), *parts, *self._surroundings(uses_file))

    @cached_property
    def text_checksum(self) -> str:
        """Covers the exact text of the files in `folder`, and the data. Results up to format 3 are stored under it."""
        texts = sorted(source.replace(b"\r\n", b"\n") for source in self.own_code.beside.values())
        return _hash(self.function.encode(), *texts, *self._surroundings(self._uses_file))

    def _module_path(self, name: str) -> str:
        """A file's name, without the place where its package happens to lie."""
        if name in self.own_code.beside:
            return "" if name == self.file else name
        for top, locations in self.own_code.locations.items():
            for number, location in enumerate(locations):
                if name == location or name.startswith(f"{location}/"):
                    return f"{top} {number}{name.removeprefix(location)}"
        return name

    def _surroundings(self, uses_file: bool) -> list[bytes]:
        """What else decides the results: the data, or the folder in which the code may look for unlisted files."""
        if uses_file and not self.data and self.job_folder != ".":
            return [relative(self.folder, (self.folder / self.job_folder).resolve()).encode()]
        return [name.encode() + sha256(content).digest() for name, content in sorted(self.data.items())]

    @property
    def _uses_file(self) -> bool:
        return any(b"__file__" in source for source in self.own_code.beside.values())

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the checksum cannot see."""
        found = [
            f"{self.file} imports {name}, which has over {MAX_BYTES >> 20} MiB of code. It is treated as an installed "
            "library: a change to it makes no new runs, and every node needs its own copy"
            for name in sorted(self.own_code.too_large)
        ]
        users_of_file = [name for name, source in self.sources.items() if b"__file__" in source]
        if users_of_file and not self.data:
            found.append(
                f"{users_of_file[0]} uses __file__, but its entry lists no data. If it reads files, list them as "
                "data = [...]; otherwise a change to them goes unnoticed, and other machines do not get them"
            )
        return tuple(found)

    def load(self) -> Callable[..., Any]:
        """The object that the file defines under the function's name."""
        module, _ = self._imported()
        if not callable(getattr(module, self.function, None)):
            known = [name for name, value in vars(module).items() if callable(value)]
            raise InputError(f"{self.folder / self.file}: {unknown('function', self.function, known)}")
        return getattr(module, self.function)

    def at_home(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """A function that runs among this code's own modules and data."""
        return self._imported()[1].wrap(function)

    def _imported(self) -> tuple[ModuleType, Modules]:
        # If the data are edited during a sweep, the code moves to a copy of those that were hashed.
        stamps = [path.stat().st_mtime_ns for name in self.data if (path := self.folder / name).is_file()]
        key = (self.token, *stamps)
        if key not in _IMPORTED:
            if len(_IMPORTED) >= _IMPORTS_KEPT:
                del _IMPORTED[next(iter(_IMPORTED))]
            _IMPORTED[key] = self._import()
        return _IMPORTED[key]

    def _place(self) -> Path:
        """The user's own folder if it holds these very files, so that any others beside them are found. Else a copy."""
        files = self.sources | self.data
        if _holds(self.folder, files):
            return self.folder
        # The copy keeps the files' relative places, so it starts as far up as any of them reaches.
        depth = max(Path(name).parts.count("..") for name in [*files, self.job_folder if self.data else "."])
        content = _hash(*(name.encode() + text for name, text in sorted(files.items())))
        copy = cache_folder().joinpath("code", content, *self.folder.parts[len(self.folder.parts) - depth :])
        if not _holds(copy, files):
            copy.mkdir(parents=True, exist_ok=True)
            for name, text in files.items():
                (copy / name).parent.mkdir(parents=True, exist_ok=True)
                with tempfile.NamedTemporaryFile(dir=(copy / name).parent, delete=False) as draft:
                    draft.write(text)
                Path(draft.name).replace(copy / name)
        return copy

    def _import(self) -> tuple[ModuleType, Modules]:
        folder = self._place()
        working_folder = folder / self.job_folder if self.data else None
        if working_folder:
            working_folder.mkdir(parents=True, exist_ok=True)

        def path_of(name: str) -> Path:
            return Path(os.path.normpath(folder / name))

        modules = Modules(
            folder=folder,
            sources={path_of(name): source for name, source in self.sources.items()},
            local_names={Path(name).parts[0].removesuffix(".py") for name in self.own_code.beside if name != self.file},
            locations={top: list(map(path_of, names)) for top, names in self.own_code.locations.items()},
            working_folder=working_folder,
        )
        importlib.invalidate_caches()
        linecache.checkcache()
        name = f"gomea_bench_user_{self.text_checksum}"
        spec = importlib.util.spec_from_file_location(name, folder / self.file)
        module = sys.modules[name] = importlib.util.module_from_spec(spec)  # type: ignore[arg-type]
        modules.run_main_file(compile(self.own_code.beside[self.file], folder / self.file, "exec"), module)
        return module, modules


def _hash(*parts: bytes) -> str:
    return sha256(b"\0".join(parts)).hexdigest()[:16]


def _holds(folder: Path, files: dict[str, bytes]) -> bool:
    return all((folder / name).is_file() and (folder / name).read_bytes() == text for name, text in files.items())


def _read_data(patterns: Sequence[str], job_folder: Path, code_folder: Path) -> dict[str, bytes]:
    paths = find_files([f"{each}/**" if (job_folder / each).is_dir() else each for each in patterns], job_folder)
    if sum(path.stat().st_size for path in paths) > MAX_BYTES:
        raise InputError(
            f"the data files hold more than {MAX_BYTES >> 20} MiB, which is too much to send; put them on "
            "every node, and list a small file with their checksums instead"
        )
    try:
        return {relative(path, code_folder): path.read_bytes() for path in paths}
    except OSError as error:
        raise InputError(f"{error.filename} cannot be read: {error.strerror}") from None


def names_code(word: str) -> bool:
    """Whether a word on the command line is meant as FILE.py:FUNCTION, even if the function is missing."""
    return ".py:" in word or word.endswith(".py")
