"""What a result was made from."""

import mnvr
from mnvr.files.text import one_line
from mnvr.project.inputs import inputs_digest
from mnvr.project.model import Project
from mnvr.scenario import scenario_of


def provenance(project: Project) -> list[str]:
    """The version, the models and a hash of the inputs, which every export carries."""
    return [
        f"Written by mnvr {mnvr.__version__}",
        f"Project: {one_line(project.name) or 'unnamed'}",
        f"Inputs SHA-256: {inputs_digest(project)}",
        *map(one_line, scenario_of(project).describe()),
    ]
