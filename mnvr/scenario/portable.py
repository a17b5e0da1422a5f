"""A project on its way to another machine."""

import tempfile
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from mnvr.design.case import Case
from mnvr.files.meta_kernel import files_behind
from mnvr.project.inputs import file_keys
from mnvr.project.loading import loads
from mnvr.project.model import Project, resolve
from mnvr.project.saving import dumps
from mnvr.scenario.reading.case import case_of
from mnvr.scenario.scenario import scenario_of


class PortableProject:
    """A project that takes its own gravity, density and orbit files along to another machine."""

    def __init__(self, project: Project) -> None:
        self.project = project

    def case(self) -> Case:
        return case_of(self.project)

    def __reduce__(self) -> tuple[Any, ...]:
        files, changes = dict[str, bytes](), {}
        for key, name in file_keys(self.project).items():
            path, *listed = files_behind(resolve(self.project, name))
            changes[key] = f"{key}/{path.name}"
            files |= {f"{key}/{n}.kernel": kernel.read_bytes() for n, kernel in enumerate(listed)}
            names = "\n".join(f"'{n}.kernel'" for n in range(len(listed)))
            listing = f"KPL/MK\n\\begindata\nKERNELS_TO_LOAD = (\n{names}\n)\n"
            files[changes[key]] = listing.encode() if listed else path.read_bytes()
        # A field's label, which may have told this, stays behind.
        changes["forces.orientation"] = scenario_of(self.project).model.orientation.name
        return _unpacked, (dumps(self.project.edited(changes)), tuple(files.items()))


@cache
def _scratch() -> "tempfile.TemporaryDirectory[str]":
    return tempfile.TemporaryDirectory(prefix="mnvr-worker-")


@lru_cache(maxsize=4)
def _unpacked(text: str, files: tuple[tuple[str, bytes], ...]) -> PortableProject:
    folder = Path(tempfile.mkdtemp(dir=_scratch().name))
    for name, data in files:
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(data)
    return PortableProject(loads(text, folder / "project.mnvr"))
