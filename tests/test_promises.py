"""What a release promises to keep: the API, the commands with their JSON, and project format 1.

The lists in tests/data/promises may grow. No line of them may change or go.
"""

import dataclasses
import inspect
import tomllib
import typing

import pytest
import typer

import mnvr
from mnvr.cli.main import app
from mnvr.project.complaints import section_in
from mnvr.project.model import to_values
from mnvr.project.values import choices_of
from tests.support import ROOT, light
from tests.test_docs import keys_of

PROMISES = ROOT / "tests" / "data" / "promises"


def promised(name):
    return set((PROMISES / name).read_text("utf-8").splitlines())


def signature_of(function):
    found = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in found.parameters.values()]
    return str(found.replace(parameters=bare, return_annotation=found.empty))


def api():
    for name in mnvr.__all__:
        thing = getattr(mnvr, name)
        if not inspect.isclass(thing):
            yield name + signature_of(thing)
            continue
        yield name + (f"({thing.__base__.__name__})" if issubclass(thing, Exception) else "")
        fields = (
            [f.name for f in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        )
        for member in {*fields, *vars(thing), *getattr(thing, "model_fields", ())}:
            if not member.startswith(("_", "model_")):
                method = getattr(thing, member, None)
                yield f"{name}.{member}" + (
                    signature_of(method) if inspect.isfunction(method) else ""
                )


def options():
    for name, command in typer.main.get_command(app).commands.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        yield " ".join(
            [name, *(p.name.upper() if p.required else f"[{p.name.upper()}]" for p in arguments)]
        )
        for parameter in (p for p in command.params if p not in arguments):
            is_bare = parameter.is_flag or parameter.required or parameter.default is None
            default = "" if is_bare else f" = {parameter.default}"
            yield from (f"{name} {option}{default}" for option in parameter.opts)


def project_keys(section, prefix=""):
    """A saved project leaves most keys to their defaults, so those are promises too."""
    for key, field in section.model_fields.items():
        inner = section_in(field.annotation)
        default = "" if field.is_required() or inner else f" = {field.default!r}"
        yield f"{prefix}{key}{default}"
        yield from (f"{prefix}{key} may be {choice}" for choice in choices_of(field.annotation))
        yield from project_keys(inner, f"{prefix}{key}.") if inner else ()


def classes_in(annotation):
    if inspect.isclass(annotation) and not typing.get_args(annotation):
        yield annotation
    for inner in typing.get_args(annotation):
        yield from classes_in(inner)


def json_keys(value, path):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from json_keys(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value[:3]:
            yield from json_keys(inner, path)


TRACKED = {"simulation.degree": None, "tracking.stop": "2008-03-02T13:00"}
CALLS = {
    "example": ["example"],
    "propagate": ["propagate", "insight", "--days", 0.1, "-o", "a.oem"],
    "elements": ["elements", "insight"],
    "period": ["period", "insight", "--dv", 1],
    "targets": ["targets", "insight"],
    "design": ["design", "insight", "--export", "out"],
    "sequence": ["sequence", "msl-2012"],
    "replan": ["replan", "msl-2012"],
    "maintain": ["maintain", "msl-2012"],
    "uncertainty": ["uncertainty", "insight"],
    "uncertainty --days": ["uncertainty", "insight", "--days", 20],
    "sweep": ["sweep", "insight"],
    "sweep --over map": ["sweep", "insight", "--over", "map", "--points", 5],
    "sweep --over conventional": ["sweep", "insight", "--over", "conventional"],
    "montecarlo": ["montecarlo", "insight", "--samples", 100],
    "passes": ["passes", "msl-2012"],
    "simulate": ["simulate", "mro", "-o", "a.tdm"],
    "od": ["od", "mro"],
    "compare": ["compare", "mro"],
    "compare two": ["compare", "mro", "project.mnvr"],
    "covariance": ["covariance", "mro"],
    "quicklook": ["quicklook", "mro"],
    "trends": ["trends", "mro"],
    "trends with a burn": ["trends", "burnt.oem"],
    "despin": ["despin", "msl-cruise"],
}


def keys_from(run, name):
    command, *rest = CALLS[name]
    if rest == ["burnt.oem"]:
        burn = {"name": "OTM", "after": "2016-06-22T06:00", "dv_rtn_m_s": [0, 0.2, 0]}
        run(
            "propagate", light("insight", 4).edited({"maneuvers": [burn]}), "--days", 1, "-o", *rest
        )
    elif rest:
        rest[0] = light(rest[0], 4).edited(TRACKED if rest[0] == "mro" else {})
    if command == "replan":
        run("sequence", rest[0], "--keep")
        rest[0] = "project.mnvr"
    return set(json_keys(run(command, *rest, "--json").json, name))


def test_the_api():
    assert set(api()) == promised("api.txt")


@pytest.mark.parametrize("name", mnvr.__all__)
def test_each_public_name_is_documented_and_gives_only_public_types(name):
    thing = getattr(mnvr, name)
    assert thing.__doc__
    assert not thing.__doc__.startswith(f"{name}(")
    if inspect.isfunction(thing) or dataclasses.is_dataclass(thing):
        hints = typing.get_type_hints(thing)
        shown = (hint for key, hint in hints.items() if not key.startswith("_"))
        ours = {
            kind.__name__
            for hint in shown
            for kind in classes_in(hint)
            if kind.__module__.startswith(("mnvr", "dynamics"))
        }
        assert ours <= set(mnvr.__all__)


def test_the_project_keys_and_their_defaults():
    assert set(project_keys(mnvr.Project)) == promised("project-keys.txt")


def test_the_commands_and_their_options():
    assert set(options()) == promised("options.txt")
    assert {call[0] for call in CALLS.values()} == set(typer.main.get_command(app).commands)


@pytest.mark.parametrize("name", CALLS)
def test_the_json_keys(run, name):
    wanted = {key for key in promised("json-keys.txt") if key.startswith(f"{name}.")}
    assert wanted
    assert wanted == keys_from(run, name)


def test_a_format_1_project_with_every_key_opens_whole(tmp_path):
    sample = PROMISES / "format-1.mnvr"
    project, text = mnvr.load(sample), sample.read_text("utf-8")
    written = tomllib.loads(text)
    assert to_values(project).keys() == written.keys() == mnvr.Project.model_fields.keys()
    assert set(json_keys(to_values(project), "")) == set(json_keys(written, ""))
    # An orbit is given in one way at a time, so the other ways are in the sample's comments.
    assert [key for key in keys_of(mnvr.Project) if key not in text] == []
    (tmp_path / sample.name).write_text(text, "utf-8")
    mnvr.save(mnvr.load(tmp_path / sample.name), tmp_path / sample.name)
    assert (tmp_path / sample.name).read_text("utf-8") == text
    assert abs(mnvr.solve(project).targets[0].phasing_error_s) < 0.1
