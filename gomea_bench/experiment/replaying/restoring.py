"""Rebuild a stored run's problem and settings from what `keeping` stored. This runs the stored code."""

import base64
import json
import pickle
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from gomea_bench.errors import InputError
from gomea_bench.experiment.job import ProblemTable
from gomea_bench.experiment.job_files import JobFiles
from gomea_bench.experiment.points import points_of
from gomea_bench.experiment.replaying.keeping import CODE_KEY, PART_KEY, PICKLE_KEY, content_name
from gomea_bench.methods.settings import Settings, UserPart
from gomea_bench.problems.problem import Problem
from gomea_bench.problems.user.code import UserCode
from gomea_bench.problems.user.collecting import OwnCode
from gomea_bench.results import schema
from gomea_bench.results.files import for_each, list_files
from gomea_bench.results.folders import Location
from gomea_bench.results.schema import Row


class KeptJob:
    """The latest of a folder's jobs that has the cell of a stored run.

    Raises:
        InputError: If none has.
    """

    def __init__(self, folder: Location, run: Row) -> None:
        self._folder = folder
        self._run = run
        self._codes: dict[int, UserCode] = {}
        for description in _descriptions(folder):
            problems = [each for each in description["problems"] if run["instance_set"] in each["instance_sets"]]
            if problems and run["variant"] in description["algorithms"]:
                self._description = description
                self._problem = problems[0]
                return
        raise InputError(
            f"{folder} does not hold the job of run {run['run_id']}, as folders of format 3 and before kept none. "
            "Sweep that job into the folder again, which keeps it and repeats no stored run"
        )

    def settings(self) -> Settings:
        settings = Settings(**self._decoded(self._description["algorithms"][self._run["variant"]]))
        return settings if self._run["phase"] == "run" else replace(settings, population=self._run["population"])

    def problem(self, scratch: Path) -> Problem:
        """The run's instance. Its files are written into the empty folder `scratch`."""
        run = self._run
        files = JobFiles(scratch, codes=self._decoded(self._problem["codes"]))
        for number, (key, groups) in enumerate(self._problem["files"].items()):
            places = [(scratch / f"{number}-{place}", group) for place, group in enumerate(groups)]
            files.paths[key] = for_each(self._folder, lambda place: self._write(*place), places)
        table = ProblemTable.model_validate(self._decoded(self._problem["table"]))
        points = points_of(table, scratch, lambda sizes: [size for size in sizes if size == run["size"]], files)
        problem = next(points).for_repeat(run["repeat"])
        if problem.optimum != run["target"]:  # this machine's catalogue may know more or less than the sweep's
            problem = replace(problem, optimum=run["target"], optimum_status=run["target_status"])
        return problem

    def _write(self, folder: Path, group: dict[str, str]) -> Path:
        """Write a file and its companions, and return the path of the first."""
        folder.mkdir()
        for name, content in self._read(group).items():
            (folder / name).write_bytes(content)
        return folder / next(iter(group))

    def _read(self, names: dict[str, str]) -> dict[str, bytes]:
        contents = {}
        for name, kept_as in names.items():
            path = self._folder / schema.INPUTS_FOLDER / kept_as
            try:
                contents[name] = path.read_bytes()
            except FileNotFoundError:
                raise InputError(f"{path}, the copy of {name}, is missing; sweep the job again to restore it") from None
            if content_name(contents[name]) != kept_as:
                raise InputError(f"{path}, the copy of {name}, is damaged; delete it, and sweep the job again")
        return contents

    def _decoded(self, value: Any) -> Any:
        if isinstance(value, list):
            return list(map(self._decoded, value))
        if not isinstance(value, dict):
            return value
        if CODE_KEY in value:
            return self._code(value[CODE_KEY])
        if PART_KEY in value:
            return UserPart(setting=value[PART_KEY], code=self._decoded(value["code"]))
        if PICKLE_KEY in value:
            if not value[PICKLE_KEY]:
                raise InputError("the run's job held a Python object that could not be stored; use FILE.py:NAME for it")
            return pickle.loads(base64.b64decode(value[PICKLE_KEY]))
        return {key: self._decoded(each) for key, each in value.items()}

    def _code(self, number: int) -> UserCode:
        if number not in self._codes:
            kept = self._description["code"][number]
            own_code = OwnCode(
                beside=self._read(kept["beside"]),
                elsewhere=self._read(kept["elsewhere"]),
                locations=kept["locations"],
                libraries=set(kept["libraries"]),
                too_large=set(kept["too_large"]),
            )
            # If the original folder still holds these very files, they are used, so breakpoints in them work.
            self._codes[number] = UserCode(
                file=kept["file"],
                function=kept["function"],
                folder=Path(kept["folder"]),
                own_code=own_code,
                data=self._read(kept["data"]),
                job_folder=kept["job_folder"],
                checksum_in_sweep=kept["checksum"],
            )
        return self._codes[number]


def _descriptions(folder: Location) -> Iterator[dict[str, Any]]:
    """The latest sweep's comes first."""
    jobs = folder / schema.JOBS_FOLDER
    numbered = {name: name.partition("-")[0] for name in list_files(jobs) if name.endswith(".json")}
    for name in sorted((name for name in numbered if numbered[name].isdecimal()), key=lambda n: -int(numbered[n])):
        try:
            yield json.loads((jobs / name).read_bytes())
        except ValueError:
            raise InputError(f"{jobs / name} is damaged; delete it, and sweep its job again") from None
