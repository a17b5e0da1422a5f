"""A campaign simulated many times at once, each burn redesigned at its cutoff."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from dynamics.arrays import Array, wrap
from dynamics.time.epoch import DAY_S
from mnvr.design.cleanups.policy import is_redesigned
from mnvr.uncertainty.campaign import Campaign

_LONGEST_SEGMENT_S = 2 * DAY_S
_LEAST_SEGMENTS, _MOST_SEGMENTS = 40, 400
_DRAWN_AT_ONCE = 2**17


@dataclass(frozen=True)
class Errors:
    """What goes wrong, in m/s along the track, with a row for each campaign."""

    # For each segment of the timeline, acting at its middle.
    drag: Array
    desats: Array
    # For each orbit solution: the first, then one for each step.
    noise: Array
    knowledge: Array
    # For each step, as a share of its 3σ execution error.
    execution: Array

    def row(self, index: int) -> "Errors":
        return Errors(*(part[index] for part in vars(self).values()))


@dataclass(frozen=True)
class Outcomes:
    """With a row for each campaign."""

    phasing_error_s: Array
    # The transverse ΔV of each burn, as commanded.
    transverse_m_s: Array
    # How late the orbiter is against the plan, at each time of the timeline.
    late_s: Array


@lru_cache(maxsize=8)
def _normal_draws(seed: int, block: int, size: int) -> Array:
    """In units of 3σ. A plan and each of its backups read the same stream, so it is kept."""
    stream = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(block,)))
    draws = stream.standard_normal(size) / 3
    draws.flags.writeable = False
    return draws


@dataclass(frozen=True)
class Loop:
    campaign: Campaign
    closed: bool = True

    @cached_property
    def redesigned(self) -> list[int]:
        """Those whose cutoff is still to come."""
        policy, cutoffs_s = self.campaign.policy, self.campaign.cutoffs_s
        later = (j for j, burn in enumerate(policy.burns) if is_redesigned(burn))
        return [j for j in later if self.closed and cutoffs_s[j] > policy.rules.today_s]

    @cached_property
    def t_s(self) -> Array:
        policy, end_s = self.campaign.policy, self.campaign.policy.event_s.max()
        count = int(np.clip(end_s / _LONGEST_SEGMENT_S, _LEAST_SEGMENTS, _MOST_SEGMENTS))
        moments_s = *policy.event_s, *policy.burn_s, *self.campaign.cutoffs_s[self.redesigned]
        return np.unique([*np.linspace(0.0, end_s, count + 1), *moments_s])

    @property
    def source_count(self) -> int:
        return 2 * len(self.t_s) + 4 * len(self.campaign.policy.burns) + 3

    @cached_property
    def _forecasts(self) -> list[int]:
        """For each segment, the solution whose forecast of the drag is then in force.

        Where the drag is learnt, each cutoff has a new forecast with an error of its own. One error
        for the whole campaign would credit an overcorrection with cancelling the drag to come.
        """
        policy, cutoffs_s = self.campaign.policy, self.campaign.cutoffs_s
        renewing = [
            j
            for j in self.redesigned
            if self.campaign.learns_drag
            and not ((cutoffs_s[j] < policy.event_s) & (policy.event_s < policy.burn_s[j])).any()
        ]
        return [
            max((j + 1 for j in renewing if cutoffs_s[j] <= t), default=0) for t in self.t_s[:-1]
        ]

    def errors(self, draws: Array) -> Errors:
        """From a row of ``source_count`` numbers for each campaign, in units of 3σ."""
        campaign, model, given = self.campaign, self.campaign.model, self.campaign.model.errors
        spans_s, solutions = np.diff(self.t_s), len(campaign.policy.burns) + 1
        sizes = [solutions, 1, len(spans_s), len(spans_s), solutions, solutions]
        drag_bias, desat_bias, drag, desats, noise, knowledge, execution = np.split(
            draws, np.cumsum(sizes), axis=1
        )
        drag_bias = drag_bias[:, self._forecasts]
        orbits = spans_s / model.period_s
        kicks = spans_s / (given.desat_interval_days * DAY_S)
        walks = given.drag_noise_growth == "random walk"
        drag = (
            given.drag_bias * orbits * drag_bias + walks * given.drag_noise * np.sqrt(orbits) * drag
        )
        desats = kicks * desat_bias if given.desats == "bias" else np.sqrt(kicks) * desats
        drag = model.drag_at(self.t_s[:-1] + spans_s / 2) * drag
        # The paper's linear noise is one orbit's error in drag, just after each cutoff. That of the
        # first solution lasts long enough to have to follow the season.
        noise = (not walks) * given.drag_noise * noise
        drag += noise[:, :1] * np.diff(model.drag_at(self.t_s))
        return Errors(
            1e-3 * drag,
            1e-3 * given.desat_mm_s * desats,
            1e-3 * model.drag_at([0.0, *campaign.cutoffs_s]) * noise,
            given.od_period_s / model.gain * knowledge,
            execution,
        )

    def drawn(self, seed: int, block: int, count: int) -> Errors:
        size = count * self.source_count
        draws = _normal_draws(seed, block, -(-size // _DRAWN_AT_ONCE) * _DRAWN_AT_ONCE)[:size]
        return self.errors(draws.reshape(count, -1))

    def run(self, errors: Errors, foreseen_s: dict[int, Array] | None = None) -> Outcomes:
        """``foreseen_s`` is filled with the errors that each redesign sets out to correct."""
        campaign, model, policy = self.campaign, self.campaign.model, self.campaign.policy
        nominal = campaign.nominal_m_s[:, 1]
        commanded = np.tile(nominal, (len(errors.drag), 1))
        # How much faster along the track than planned, and how late.
        speed = errors.noise[:, 0] + errors.knowledge[:, 0]
        late_s = np.zeros((len(speed), len(self.t_s)), order="F")
        for k, t_s in enumerate(self.t_s):
            if k:
                kick = errors.drag[:, k - 1] + errors.desats[:, k - 1]
                gained_s = model.delay_s(speed + kick / 2, t_s - self.t_s[k - 1])
                late_s[:, k] = late_s[:, k - 1] + gained_s
                speed = speed + kick
            for j in (j for j in self.redesigned if campaign.cutoffs_s[j] == t_s):
                known = speed + errors.knowledge[:, j + 1]
                drift_s = model.delay_s(known[:, None], policy.event_s - t_s)
                to_come = (commanded - nominal) * (policy.burn_s >= t_s)
                early_s = (
                    campaign.offset_s - late_s[:, k, None] - drift_s - to_come @ policy.delay_s.T
                )
                if foreseen_s is not None:
                    foreseen_s[j] = early_s
                wanted = commanded[:, j] + policy.corrections_m_s(j, early_s)[:, 0]
                commanded[:, j] = policy.commanded_m_s(j, wanted)
                speed = speed + errors.noise[:, j + 1]
            for j in np.flatnonzero(policy.burn_s == t_s).tolist():
                size = campaign.sizes_m_s(commanded)[:, j]
                # An error in a burn's size moves the period by its share along the track.
                along = np.divide(commanded[:, j], size, out=np.zeros_like(size), where=size > 0)
                slip = errors.execution[:, j] * model.execution_m_s(size) * along
                speed = speed + commanded[:, j] - nominal[j] + slip
        early_s = campaign.offset_s - late_s[:, np.searchsorted(self.t_s, policy.event_s)]
        # Any crossing serves, so no error is over half an orbit.
        return Outcomes(wrap(early_s, model.period_s), commanded, late_s)
