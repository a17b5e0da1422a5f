"""What a release promises to keep: the API, the commands with their JSON, and project formats.

The lists in tests/data/promises may grow. No line of them may change or go.
"""

import dataclasses
import inspect
import shutil
import tomllib
import typing

import pytest
import typer

import mnvr
from mnvr.cli.main import app
from mnvr.project.complaints import sections_in
from mnvr.project.inputs import inputs_digest
from mnvr.project.loading import as_written
from mnvr.project.model import plain, to_values
from mnvr.project.values import choices_of
from tests.support import ROOT, light, write_descent, write_node_times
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
        inner = sections_in(field.annotation)
        is_bare = field.is_required() or inner or key == "format"
        yield f"{prefix}{key}" + ("" if is_bare else f" = {field.default!r}")
        yield from (f"{prefix}{key} may be {choice}" for choice in choices_of(field.annotation))
        for option in inner:
            yield from project_keys(option, f"{prefix}{key}.")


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
    "plan": ["plan", "south-pole-relay", "--export", "out"],
    "sequence": ["sequence", "msl-2012"],
    "replan": ["replan", "msl-2012"],
    "status": ["status", "insight"],
    "status of goals": ["status", "south-pole-relay"],
    "record": ["record", "insight", "APSM"],
    "review": ["review", "insight"],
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
    "od of events": ["od", "nodes.nrb"],
    "hindcast": ["hindcast", "nodes.nrb"],
    "despin": ["despin", "msl-cruise"],
}


def keys_from(run, name):
    command, *rest = CALLS[name]
    if rest == ["burnt.oem"]:
        burn = {"name": "OTM", "after": "2016-06-22T06:00", "dv_rtn_m_s": [0, 0.2, 0]}
        run(
            "propagate", light("insight", 4).edited({"maneuvers": [burn]}), "--days", 1, "-o", *rest
        )
    elif rest == ["nodes.nrb"]:
        burn = {"name": "OTM", "after": "2021-01-07T06:00", "dv_rtn_m_s": [0, 0.2, 0]}
        project = light("perseverance", 4).edited({"maneuvers": [burn], "targets": None})
        write_node_times(project, *rest, 24)
        rest[0] = project.edited({"maneuvers": None, "tracking.files": rest[:]})
    elif rest:
        rest[0] = light(rest[0], 4).edited(TRACKED if rest[0] == "mro" else {})
    if command == "review":
        write_descent(rest[0], "lander.oem")
        run("propagate", rest[0].edited({"orbit.mean.i_deg": 60}), "--days", 1, "-o", "other.oem")
        files = {
            "targets.0.lander_file": "lander.oem",
            "neighbours": [{"name": "Other", "file": "other.oem"}],
        }
        rest[0] = rest[0].edited(files)
    if command == "replan":
        run("sequence", rest[0], "--keep")
        rest[0] = "project.mnvr"
    if command in ("status", "record"):
        run("plan" if rest[0].goals else "design", rest[0], "--export", "out", "--keep")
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


def as_read_by_release_1(project):
    """What a script sees of a project, without the keys that format 2 added."""
    added = {"id", "role", "after_delivery", "reserved"}

    def old(value):
        if isinstance(value, dict):
            return {key: old(item) for key, item in value.items() if key not in added}
        return [old(item) for item in value] if isinstance(value, list) else value

    values = {key: value for key, value in plain(project).items() if key not in ("format", "log")}
    return values | {key: old(values[key]) for key in ("maneuvers", "plans")}


@pytest.mark.parametrize("name", ["format-1.mnvr", "format-1-campaign/campaign.mnvr"])
def test_a_format_1_project_opens_whole_and_saves_as_format_2(tmp_path, name):
    path = shutil.copytree(PROMISES, tmp_path / "copy") / name
    text, project = path.read_text("utf-8"), mnvr.load(path)
    wanted = {key: value for key, value in as_written(text).items() if key != "format"}
    assert as_read_by_release_1(project) == wanted
    assert mnvr.save(project, path) == mnvr.load(path) == project
    saved = path.read_text("utf-8")
    assert tomllib.loads(saved)["format"] == 2
    own_lines = text[: text.index("[[plans]]")].replace("format = 1", "format = 2").splitlines()
    assert [line for line in own_lines if line not in saved.splitlines()] == []
    mnvr.save(mnvr.load(path), path)
    assert path.read_text("utf-8") == saved
    assert mnvr.solve(project).on_time


def test_a_format_1_campaign_goes_on_from_where_it_was():
    project = mnvr.load(PROMISES / "format-1-campaign" / "campaign.mnvr")
    assert inputs_digest(project) == project.plans[-1].inputs
    assert mnvr.solve(project).burns[0].dv_rtn_m_s[1] == pytest.approx(-0.098776, abs=1e-5)
    status = mnvr.status(project)
    states = {burn.name: burn.status for burn in status.burns if any(burn.dv_rtn_m_s)}
    assert list(states.values()) == ["flown", "flown", "delivered"]
    assert (len(status.deliveries), len(status.solutions)) == (2, 3)
    assert mnvr.replan(project, today=mnvr.Epoch.parse("2031-02-12")).changes[2].status == "flown"


def test_a_format_2_campaign_opens_whole(tmp_path):
    path = shutil.copy(PROMISES / "format-2.mnvr", tmp_path)
    text = (PROMISES / "format-2.mnvr").read_text("utf-8")
    assert to_values(mnvr.save(mnvr.load(path), path)) == as_written(text)
    assert (tmp_path / "format-2.mnvr").read_text("utf-8") == text
    states = {burn.name: burn.status for burn in mnvr.status(mnvr.load(path)).burns}
    assert (states["APSM"], states["APSM backup"], states["RPSM"]) == (
        "missed",
        "flown",
        "delivered",
    )


def test_a_format_3_campaign_opens_whole(tmp_path):
    path = shutil.copy(PROMISES / "format-3.mnvr", tmp_path)
    text = (PROMISES / "format-3.mnvr").read_text("utf-8")
    assert to_values(mnvr.save(mnvr.load(path), path)) == as_written(text)
    assert (tmp_path / "format-3.mnvr").read_text("utf-8") == text
    status = mnvr.status(mnvr.load(path))
    assert [burn.status for burn in status.burns] == ["flown", "delivered"]
    assert [goal.met for goal in status.goals] == [True] * 4


def test_the_samples_have_every_key():
    text = "".join((PROMISES / f"format-{n}.mnvr").read_text("utf-8") for n in (1, 2, 3))
    # An orbit is given in one way at a time, so the other ways are in the samples' comments.
    assert [key for key in keys_of(mnvr.Project) if key not in text] == []
