"""One run of a sweep, packed so that a machine with no access to our disk can do it."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

from pitchlab.app.runs.live import drive
from pitchlab.app.scenarios import Scenario
from pitchlab.app.settings import Settings
from pitchlab.autonomy.settings import is_network_file
from pitchlab.core import InputError

VERSION = version("pitchlab")


@dataclass(frozen=True)
class Job:
    """One run of a sweep: everything that decides its result."""

    robot: str
    settings_json: str
    files: dict[str, bytes]
    """The contents of the files that the settings name."""
    version: str = VERSION

    @classmethod
    def pack(cls, robot: str, settings: Settings, known: Mapping[str, bytes]) -> Self:
        """Read the files that the settings name, unless their contents are `known`."""
        names = [holder[key] for holder, key in _file_settings(settings.model_dump())]
        try:
            files = {n: known[n] if n in known else Path(n).read_bytes() for n in names}
        except OSError as error:
            raise InputError(f"Cannot read {error.filename}: {error.strerror}.") from None
        return cls(robot, settings.model_dump_json(), files)

    def perform(self, settings: Settings) -> "Outcome":
        """Do the run, with the settings unpacked."""
        result = drive(Scenario("sweep", "", self.robot, settings))
        return Outcome(
            result.scores, result.ended_early or "", result.verdict, tuple(result.warnings)
        )


@dataclass(frozen=True)
class Outcome:
    """A run's scores and verdict, or why it has none."""

    scores: dict[str, float]
    error: str = ""
    verdict: str = ""
    """Empty for a run that crashed, and for one stored by a release that gave none."""
    warnings: Sequence[str] = ()
    details: dict[str, Any] = field(default_factory=dict)
    """Whatever else a report needs, as JSON can hold it."""

    @property
    def final_verdict(self) -> str:
        """`verdict`, with a run that left no result counted as `failed`."""
        return self.verdict or ("" if self.scores else "failed")


def run_job(job: Job) -> Outcome:
    """Do one run on a worker. An error comes back as text, which any client can unpickle."""
    try:
        if job.version != VERSION:
            raise InputError(f"The worker has pitchlab {VERSION}; install {job.version} on it.")
        with TemporaryDirectory() as folder:
            return job.perform(_unpack(job, Path(folder)))
    except (Exception, SystemExit) as error:
        return Outcome({}, f"{type(error).__name__}: {error}")


def _unpack(job: Job, folder: Path) -> Settings:
    tree = json.loads(job.settings_json)
    for number, (holder, key) in enumerate(_file_settings(tree)):
        copy = folder / f"{number}{Path(holder[key]).suffix}"
        copy.write_bytes(job.files[holder[key]])
        holder[key] = str(copy)
    return Settings.model_validate({**tree, "gui": False})


def _file_settings(tree: dict[str, Any]) -> Iterator[tuple[dict[str, Any], str]]:
    if tree["estimation"]["mcl"]["map_file"]:
        yield tree["estimation"]["mcl"], "map_file"
    if tree["perception"]["weights"]:
        yield tree["perception"], "weights"
    if is_network_file(tree["policy"]["name"]):
        yield tree["policy"], "name"
    for mesh in tree["world"]["meshes"]:
        yield mesh, "file"
