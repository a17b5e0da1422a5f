"""What an arc estimates: all that its data could show, or what `estimate` names."""

from dynamics.bodies.body import MARS
from dynamics.errors import InputError, NoSolutionError
from dynamics.integration.trajectory import Trajectory
from mnvr.navigation.estimation import terms
from mnvr.navigation.orbit_model import Setup, Term
from mnvr.project.model import Project, error_at

_USUAL_HARMONICS = ("J12", "J13")
_WHY_UNSEEN = {
    "drag": "the force model has no drag",
    "solar pressure": "solar pressure is off, or has no area to act on",
    "desats": "no date in epochs under [forces.desats] falls in the arc",
    "burns": "no maneuver with a given ΔV falls in the arc",
    "harmonics": "the list of harmonics is empty",
    "biases": "two- and three-way Doppler have none, and there are no other data",
}


def is_estimated(project: Project, name: str, is_seen: bool) -> bool:
    asked = project.tracking.estimate
    if asked is None:
        return is_seen
    if name in asked and not is_seen:
        message = (
            f'"{name}" is unobservable here: {_WHY_UNSEEN[name]}. Take it out of the estimate.'
        )
        raise error_at(project, ("tracking", "estimate"), message, NoSolutionError)
    return name in asked


def burns_in(setup: Setup, names: tuple[str, ...], stop_s: float) -> dict[int, str]:
    """The names of the burns that ignite in an arc, by their places in the setup."""
    return {n: names[n] for n, b in enumerate(setup.burns) if setup.start_s <= b.start_s < stop_s}


def terms_for(
    project: Project, setup: Setup, burn_names: tuple[str, ...], flown: Trajectory, stop_s: float
) -> list[Term]:
    model, priors = setup.model, project.tracking.priors
    found: list[Term] = []
    if is_estimated(project, "drag", bool(model.atmosphere and model.drag_area_m2)):
        found.append(terms.Drag(setup, flown, stop_s, priors))
    if is_estimated(project, "solar pressure", bool(model.solar_area_m2)):
        found.append(terms.SolarPressure(model, priors))
    names = project.tracking.harmonics
    if names is None:
        names = _USUAL_HARMONICS if model.body == MARS and model.gravity.degree >= 13 else ()
    if is_estimated(project, "harmonics", bool(names)):
        try:
            found.append(terms.Harmonics(model, list(dict.fromkeys(names)), priors))
        except InputError as error:
            raise error_at(project, ("tracking", "harmonics"), str(error)) from None
    if is_estimated(project, "once per orbit", True):
        found.append(terms.OncePerRevolution(setup, priors))
    desats_s = {date - model.epoch for date in project.forces.desats.epochs}
    desats_s |= {impulse.t_s for impulse in model.impulses}
    inside_s = sorted(t_s for t_s in desats_s if setup.start_s < t_s < stop_s)
    if is_estimated(project, "desats", bool(inside_s)):
        found.append(terms.Desaturations(model, inside_s, priors))
    if is_estimated(project, "burns", bool(due := burns_in(setup, burn_names, stop_s))):
        found.append(terms.Burns(setup, due))
    return found
