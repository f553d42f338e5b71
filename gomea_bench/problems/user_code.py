"""A function from a user's file, carried as source to workers that do not have the file."""

import ast
import importlib.util
import linecache
import sys
import tempfile
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import Any

from gomea_bench.errors import InputError, unknown
from gomea_bench.paths import cache_folder

_MODULES: dict[str, Any] = {}


@dataclass(frozen=True, eq=False)
class UserCode:
    """The file, and the modules and packages beside it that it imports."""

    file: str
    function: str
    sources: dict[str, bytes]
    folder: Path

    @classmethod
    def read(cls, reference: str, folder: Path) -> "UserCode":
        name, _, function = reference.rpartition(":")
        if not name.endswith(".py") or not function.isidentifier():
            raise InputError(f"{reference!r} must name a file and a function, like 'my_file.py:function'")
        path = (folder / Path(name).expanduser()).resolve()
        if not path.is_file():
            raise InputError(f"{path} does not exist; paths in a job are relative to the job file")
        sources: dict[str, bytes] = {}
        _collect(path, path.parent, sources)
        code = cls(path.name, function, sources, path.parent)
        try:
            code.load()
        except InputError:
            raise
        except Exception as error:
            lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
            where = f"{path}, line {lines[-1]}" if lines else path
            raise InputError(f"{where}: importing it raised {type(error).__name__}: {error}") from None
        return code

    @cached_property
    def checksum(self) -> str:
        """Any edit to the code makes new runs; line endings and the main file's name do not."""
        texts = sorted(source.replace(b"\r\n", b"\n") for source in self.sources.values())
        return sha256(b"\0".join([self.function.encode(), *texts])).hexdigest()[:16]

    def load(self) -> Callable[..., Any]:
        if self.checksum not in _MODULES:
            _MODULES[self.checksum] = self._import()
        module = _MODULES[self.checksum]
        if not callable(getattr(module, self.function, None)):
            known = [name for name, value in vars(module).items() if callable(value)]
            raise InputError(f"{self.folder / self.file}: {unknown('function', self.function, known)}")
        return getattr(module, self.function)

    def _place(self) -> Path:
        """The user's own folder if it holds this very code, so that data files beside it are found."""
        for folder in (self.folder, cache_folder() / "code" / self.checksum):
            files = {folder / name: source for name, source in self.sources.items()}
            if all(path.is_file() and path.read_bytes() == source for path, source in files.items()):
                return folder
        for path, source in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as draft:
                draft.write(source)
            Path(draft.name).replace(path)
        return folder

    def _import(self) -> Any:
        folder, name = self._place(), f"gomea_bench_user_{self.checksum}"
        # Another user file may have brought a different module of the same name.
        for source in self.sources.keys() - {self.file}:
            sys.modules.pop(source.removesuffix(".py").removesuffix("/__init__").replace("/", "."), None)
        sys.path.insert(0, str(folder))
        importlib.invalidate_caches()
        linecache.checkcache()
        spec = importlib.util.spec_from_file_location(name, folder / self.file)
        module = sys.modules[name] = importlib.util.module_from_spec(spec)  # type: ignore[arg-type]
        exec(compile(self.sources[self.file], folder / self.file, "exec"), vars(module))
        return module


def _collect(path: Path, root: Path, sources: dict[str, bytes]) -> None:
    name = path.relative_to(root).as_posix()
    if name in sources:
        return
    try:
        sources[name] = path.read_bytes()
        tree = ast.parse(sources[name])
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.msg}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read as Python: {error}") from None
    for node in ast.walk(tree):
        modules = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        if isinstance(node, ast.ImportFrom) and node.module and not node.level:
            modules = [node.module]
        for top in {module.split(".")[0] for module in modules} - {"gomea_bench"}:
            package = (root / top / "__init__.py").is_file()
            for found in sorted((root / top).rglob("*.py") if package else root.glob(f"{top}.py")):
                _collect(found, root, sources)
