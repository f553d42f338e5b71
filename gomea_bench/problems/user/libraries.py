"""Tell installed libraries from the user's own code, and find their versions."""

import sysconfig
from collections.abc import Iterable, Mapping
from functools import cache
from hashlib import sha256
from importlib import metadata
from pathlib import Path

_INSTALL_FOLDER_NAMES = {"site-packages", "dist-packages"}
_PYTHON_FOLDERS = [Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "platstdlib", "purelib", "platlib")]


def is_installed(location: Path) -> bool:
    """Whether a module's file, or a package's folder, was put there by an installer and is not edited in place."""
    location = location.resolve()
    if _INSTALL_FOLDER_NAMES.intersection(location.parts):
        return True
    if any(location.is_relative_to(folder) for folder in _PYTHON_FOLDERS):
        return True
    # `pip install --target` uses any folder, and lists there what it wrote.
    for record in location.parent.glob("*.dist-info/RECORD"):
        lines = record.read_text(encoding="utf-8", errors="replace").splitlines()
        if any(line.startswith((f"{location.name}/", f"{location.name},")) for line in lines):
            return True
    return False


def library_versions(module_names: Iterable[str]) -> str | None:
    """The libraries that provide these modules in this process, as "name version, name version"."""
    found = {version for name in module_names for version in _versions(name)}
    return ", ".join(sorted(found)) or None


@cache
def _versions(module_name: str) -> list[str]:
    try:
        distributions = [metadata.distribution(module_name)]
    except metadata.PackageNotFoundError:
        distributions = [metadata.distribution(name) for name in _providers().get(module_name, ())]
    return [f"{each.name} {each.version}{_build_of(each)}" for each in distributions]


@cache
def _providers() -> Mapping[str, list[str]]:
    """Slow, and needed only where the names differ, as `sklearn` and scikit-learn do."""
    return metadata.packages_distributions()


def _build_of(distribution: metadata.Distribution) -> str:
    """A library installed from a folder or from git often changes without a new version, so its files are hashed."""
    if distribution.read_text("direct_url.json") is None:
        return ""
    code = [file for file in distribution.files or () if file.hash and file.suffix in (".py", ".so", ".pyd")]
    hashes = sorted(f"{file} {file.hash and file.hash.value}" for file in code)
    return "+" + sha256("\n".join(hashes).encode()).hexdigest()[:8]
