"""What the package imports is declared, and what is declared is in the Docker image."""

import ast
import sys
import tomllib
from importlib import metadata

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.helpers import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
IMAGE_NEEDS = [*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["ioh"]]
IMAGE_PLATFORM = {"python_version": "3.11", "sys_platform": "linux", "platform_system": "Linux", "extra": ""}


def with_their_dependencies(requirements):
    """The names of these libraries and of all that they need, as the installed versions say."""
    found = set()
    waiting = [Requirement(text) for text in requirements]
    while waiting:
        requirement = waiting.pop()
        name = canonicalize_name(requirement.name)
        if name not in found and (requirement.marker is None or requirement.marker.evaluate(IMAGE_PLATFORM)):
            found.add(name)
            waiting += map(Requirement, metadata.requires(name) or ())
    return found


def test_the_image_pins_every_dependency_at_an_allowed_version():
    lines = (ROOT / "docker/requirements.txt").read_text("utf-8").splitlines()
    pairs = [line.split("==") for line in lines if not line.startswith("#")]
    pins = {canonicalize_name(name): version for name, version in pairs}
    assert with_their_dependencies(IMAGE_NEEDS) - pins.keys() == set()
    for requirement in map(Requirement, IMAGE_NEEDS):
        assert pins[canonicalize_name(requirement.name)] in requirement.specifier, requirement


def test_every_library_that_the_package_imports_is_declared():
    extras = [
        text
        for name, texts in PROJECT["optional-dependencies"].items()
        if name not in ("test", "lint")
        for text in texts
    ]
    declared = with_their_dependencies(PROJECT["dependencies"])
    declared |= {canonicalize_name(Requirement(text).name) for text in extras}
    imported = set()
    for path in (ROOT / "gomea_bench").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    providers = metadata.packages_distributions()
    libraries = imported - sys.stdlib_module_names - {"gomea_bench"}
    undeclared = [name for name in libraries if declared.isdisjoint(map(canonicalize_name, providers.get(name, ())))]
    assert undeclared == []
