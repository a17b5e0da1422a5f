"""An arc's trajectory as a function of what a fit estimates, with its partials."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

import numpy as np

from dynamics.arrays import Array
from dynamics.elements.keplerian import Keplerian
from dynamics.forces.model import ForceModel
from dynamics.forces.thrust import FiniteBurn
from dynamics.integration.propagator import Propagation
from dynamics.integration.trajectory import Trajectory
from dynamics.integration.variational import VariationalEquations
from mnvr.navigation.least_squares import Parameter
from mnvr.project.navigation_schema import Priors

# The best Doppler feels a millimetre, so its fit propagates more finely than a design.
FIT_ACCURACY_M = 0.03

# For each time, a 6 by k matrix: the change of the starting state that k parameters amount to.
Effect = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Setup:
    """All that a propagation needs."""

    model: ForceModel
    start_s: float
    state: Array
    mass_kg: float
    burns: tuple[FiniteBurn, ...]
    accuracy_m: float = FIT_ACCURACY_M

    @property
    def period_s(self) -> float:
        return float(Keplerian.of(self.model.gm_km3_s2, self.state).period_s)

    def propagate(self, until_s: float) -> Trajectory:
        propagation = Propagation(
            self.model, self.state, self.mass_kg, self.start_s, self.accuracy_m
        )
        return self._through_burns(propagation, until_s)

    def onward_from(self, flown: Trajectory, until_s: float) -> Trajectory:
        if until_s <= (end_s := flown.span_s[1]):
            return flown
        return self._through_burns(Propagation.resuming(flown, end_s, self.accuracy_m), until_s)

    def _through_burns(self, propagation: Propagation, until_s: float) -> Trajectory:
        backwards = until_s < propagation.t_s
        low_s, high_s = sorted((propagation.t_s, until_s))
        for burn in self.burns[:: -1 if backwards else 1]:
            if burn.stop_s > low_s and burn.start_s < high_s:
                propagation.through(burn, backwards)
        if low_s <= propagation.t_s <= high_s:
            propagation.coast_to(until_s)
        return propagation.trajectory()

    def moved_to(self, t_s: float) -> "Setup":
        """The same, from another time; or from the ignition of a burn under way then."""
        t_s = next((b.start_s for b in self.burns if b.start_s < t_s < b.stop_s), t_s)
        if t_s == self.start_s:
            return self
        propagated = self.propagate(t_s)
        state = propagated.arc_at(t_s).restart_state(t_s)
        return replace(self, start_s=t_s, state=state, mass_kg=float(propagated.masses_kg(t_s)[0]))


class Term(ABC):
    """Some parameters that act on the orbit in one way."""

    parameters: list[Parameter]
    # Whether it goes on acting after the arc.
    is_lasting = True

    @abstractmethod
    def applied(self, setup: Setup, values: Array) -> Setup: ...

    @abstractmethod
    def effect(self, variations: VariationalEquations) -> Effect: ...


class _State(Term):
    is_lasting = False

    def __init__(self, setup: Setup, priors: Priors) -> None:
        r, v = setup.state[:3], setup.state[3:]
        self.parameters = [
            *(Parameter(a, x, priors.position_km, "km") for a, x in zip("xyz", r, strict=True)),
            *(
                Parameter(f"v{a}", x, 1e-3 * priors.velocity_m_s, "m/s", 1e3)
                for a, x in zip("xyz", v, strict=True)
            ),
        ]

    def applied(self, setup: Setup, values: Array) -> Setup:
        return replace(setup, state=values.copy())

    def effect(self, variations: VariationalEquations) -> Effect:
        return lambda t_s: np.broadcast_to(np.eye(6), (len(t_s), 6, 6))


class OrbitModel:
    """The first six parameters are the state at the start."""

    def __init__(
        self,
        nominal: Setup,
        priors: Priors,
        terms: Sequence[Term],
        fineness: tuple[int, int] | None = None,
    ) -> None:
        self.nominal, self._priors, self._fineness = nominal, priors, fineness
        self.terms = [_State(nominal, priors), *terms]
        self.parameters = [parameter for term in self.terms for parameter in term.parameters]
        edges = accumulate((len(term.parameters) for term in self.terms), initial=0)
        # Where each term's parameters lie among them all.
        self.rows = {
            term: slice(*pair) for term, pair in zip(self.terms, pairwise(edges), strict=True)
        }

    def with_terms(self, terms: Sequence[Term]) -> "OrbitModel":
        """Beside the state."""
        return OrbitModel(self.nominal, self._priors, terms, self._fineness)

    def at_accuracy(self, accuracy_m: float) -> "OrbitModel":
        nominal = replace(self.nominal, accuracy_m=accuracy_m)
        return OrbitModel(nominal, self._priors, self.terms[1:], self._fineness)

    def setup(self, values: Array) -> Setup:
        setup = self.nominal
        for term, rows in self.rows.items():
            setup = term.applied(setup, values[rows])
        return setup

    def partials(self, trajectory: Trajectory, stop_s: float) -> "Partials":
        variations = VariationalEquations(trajectory, self.nominal.start_s, stop_s, self._fineness)
        return Partials(variations, [term.effect(variations) for term in self.terms])


@dataclass(frozen=True)
class Partials:
    variations: VariationalEquations
    effects: Sequence[Effect]

    def of_states(self, t_s: Array) -> Array:
        """Indexed [time, part of the state, parameter]."""
        starts = np.concatenate([effect(t_s) for effect in self.effects], axis=2)
        return self.variations.transition(t_s) @ starts

    def along(self, t_s: Array, directions: Array) -> Array:
        """Of the position along a direction at each time."""
        by_start = np.einsum("ni,nij->nj", directions, self.variations.transition(t_s)[:, :3])
        return np.hstack([(by_start[:, None] @ effect(t_s))[:, 0] for effect in self.effects])
