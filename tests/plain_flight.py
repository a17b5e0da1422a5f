"""The judge of exported burns: it reads plan.opm, and flies it with scipy in a plain field.

It shares with mnvr only the coefficients, the body's orientation and the third bodies' positions.
"""

import math
import re

import numba
import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, minimize_scalar

from dynamics.bodies.body import ATTRACTORS
from dynamics.elements.mean import to_mean
from dynamics.time.epoch import Epoch
from tests.plain_gravity import plain_harmonics, plain_tables

GRID_S = 300.0


def spin(angle):
    c, s = math.cos(angle), math.sin(angle)
    return np.array([[c, s, 0.0], [-s, c, 0.0], [0.0, 0.0, 1.0]])


compiled_spin = numba.njit(spin)


@numba.njit
def slope(t, y, tables, despun, rate, others, gms, frame, push, flow):
    row, part = int(t / GRID_S), t / GRID_S % 1
    to_fixed = compiled_spin(rate * t) @ ((1 - part) * despun[row] + part * despun[row + 1])
    r, v = y[:3].copy(), y[3:6].copy()
    fixed = to_fixed @ r
    pull = np.array(plain_harmonics(tables, fixed[0], fixed[1], fixed[2])) @ to_fixed
    pull -= tables[0] * r / np.linalg.norm(r) ** 3
    for n in range(len(gms)):
        at = (1 - part) * others[n, row] + part * others[n, row + 1]
        pull += gms[n] * ((at - r) / np.linalg.norm(at - r) ** 3 - at / np.linalg.norm(at) ** 3)
    w = np.cross(r, v) / np.linalg.norm(np.cross(r, v))
    first = r / np.linalg.norm(r) if frame == 0 else v / np.linalg.norm(v)
    thrust = push if frame == 2 else push[0] * first + push[1] * np.cross(w, first) + push[2] * w
    return np.concatenate((v, pull + thrust / y[6], np.array([-flow])))


class PlainFlight:
    def __init__(self, model, opm, until_s):
        def every(key):
            return re.findall(rf"(?m)^{key} *= *(\S+)", opm)

        self.model, self.pieces = model, []
        grid_s = GRID_S * np.arange(until_s // GRID_S + 3)
        rate, matrices = (
            model.orientation.spin_rad_s,
            model.orientation.to_fixed(model.epoch, grid_s),
        )
        despun = np.array(
            [spin(-rate * t) @ matrix for t, matrix in zip(grid_s, matrices, strict=True)]
        )
        others = np.array([model.position_of(name, grid_s) for name in model.third_bodies])
        gms = np.array([ATTRACTORS[name][1] for name in model.third_bodies], dtype=float)
        self._forces = (
            plain_tables(model.gravity),
            despun,
            rate,
            others.reshape(-1, len(grid_s), 3),
            gms,
        )
        self._t_s = 0.0
        self._y = [
            float(every(key)[0]) for key in ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT", "MASS")
        ]
        keys = "EPOCH_IGNITION", "REF_FRAME", "DURATION", "DELTA_MASS", "DV_1", "DV_2", "DV_3"
        self.frames = every("MAN_REF_FRAME")
        for date, frame, *numbers in zip(*(every(f"MAN_{key}") for key in keys), strict=True):
            duration_s, change_kg, *dv = map(float, numbers)
            self._fly(Epoch.parse(f"{date} TDB") - model.epoch)
            flow = -change_kg / duration_s
            push = flow * np.array(dv) / -math.log1p(change_kg / self._y[6])
            self._fly(self._t_s + duration_s, ["RTN", "TNW", "EME2000"].index(frame), push, flow)
        self._fly(until_s)

    def _fly(self, until_s, frame=2, push=(0.0, 0.0, 0.0), flow=0.0):
        if until_s > self._t_s:
            arguments = *self._forces, frame, np.array(push), flow
            flown = solve_ivp(
                slope, (self._t_s, until_s), self._y, "DOP853",
                dense_output=True, args=arguments, rtol=1e-12, atol=1e-12,
            )  # fmt: skip
            self.pieces.append((until_s, flown.sol))
            self._t_s, self._y = until_s, flown.y[:, -1]

    def state(self, t_s):
        return next(piece for end_s, piece in self.pieces if t_s <= end_s + 1e-6)(t_s)[:6]

    def fixed(self, t_s):
        return self.model.orientation.to_fixed(self.model.epoch, t_s)[0] @ self.state(t_s)[:3]

    def period_s(self, t_s):
        return 2 * math.pi * math.sqrt(self.elements(t_s)["a_km"] ** 3 / self.model.gm_km3_s2)

    def elements(self, t_s):
        gm, axes = self.model.gm_km3_s2, self.model.orientation.to_equator(self.model.epoch, t_s)[0]
        r, v = self.state(t_s).reshape(2, 3) @ axes.T
        h = np.cross(r, v)
        shape, node = np.cross(v, h) / gm - r / np.linalg.norm(r), np.array([-h[1], h[0], 0.0])
        ahead = np.cross(h, node) / np.linalg.norm(h)
        return {
            "a_km": 1 / (2 / np.linalg.norm(r) - v @ v / gm),
            "e": np.linalg.norm(shape),
            "i_deg": math.degrees(math.acos(h[2] / np.linalg.norm(h))),
            "node_deg": math.degrees(math.atan2(node[1], node[0])),
            "periapsis_deg": math.degrees(math.atan2(shape @ ahead, shape @ node)),
        }

    def value(self, goal, t_s):
        """Of a goal's table, at one time. Mean elements are mnvr's own, of this flight's state."""
        body, name, (x, y, z) = self.model.body, goal.quantity, self.fixed(t_s)
        radii = np.array([body.equatorial_radius_km] * 2 + [body.polar_radius_km])
        if name.startswith("mean_"):
            mean = to_mean(self.model, t_s, self.state(t_s))[0]
            return {"mean_a_km": mean.a_km, "mean_e": mean.e, "mean_period_s": mean.period_s}.get(
                name, math.degrees(mean.inclination)
            )
        if name == "altitude_km":
            return minimize_scalar(
                lambda u: math.hypot(
                    math.hypot(x, y) - radii[0] * math.cos(u), z - radii[2] * math.sin(u)
                ),
                bounds=(-math.pi / 2, math.pi / 2),
                options={"xatol": 1e-9},
            ).fun
        if name == "elevation_deg":
            north, east = np.radians([goal.site_latitude_deg, goal.site_longitude_deg])
            way = np.array(
                [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
            )
            site = way / np.linalg.norm(way / radii)
            sight, up = np.array([x, y, z]) - site, site / radii**2
            return math.degrees(math.asin(sight @ up / np.linalg.norm(sight) / np.linalg.norm(up)))
        return {
            "radius_km": math.hypot(x, y, z),
            "latitude_deg": math.degrees(math.atan2(z, math.hypot(x, y))),
            "longitude_deg": math.degrees(math.atan2(y, x)),
            **self.elements(t_s),
        }[name]

    def event_s(self, at, after_s):
        """The first node; or of the apsides in the next revolution, the furthest."""
        sign, period_s = 1 if at in ("periapsis", "ascending node") else -1, self.period_s(after_s)

        def signal(t_s):
            state = self.state(t_s)
            return sign * (self.fixed(t_s)[2] if at.endswith("node") else state[:3] @ state[3:])

        grid_s = after_s + period_s * np.linspace(0, 1.25, 300)
        signs = np.array([signal(t_s) for t_s in grid_s]) >= 0
        found = [
            brentq(signal, *grid_s[n : n + 2]) for n in np.flatnonzero(~signs[:-1] & signs[1:])
        ]
        if at.endswith("node"):
            return found[0]
        depth = {t_s: -sign * np.linalg.norm(self.state(t_s)[:3]) for t_s in found}
        return next(
            t_s
            for t_s in found
            if all(
                depth[t_s] >= depth[other] for other in found if abs(other - t_s) < 0.8 * period_s
            )
        )

    def beyond(self, goal):
        """How far outside its limits the goal is at its worst; negative if it is inside them."""
        first_s, last_s = (date - self.model.epoch for date in goal.span)
        times_s = np.linspace(first_s, last_s, 1 if goal.epoch else 400)
        if goal.at != "time":
            times_s = [self.event_s(goal.at, first_s)]
        low, high = (
            -math.inf if goal.min is None else goal.min,
            math.inf if goal.max is None else goal.max,
        )
        if goal.value is not None:
            low, high = goal.value - goal.tolerance, goal.value + goal.tolerance
        values = np.array([self.value(goal, t_s) for t_s in times_s])
        if goal.quantity in ("node_deg", "periapsis_deg", "longitude_deg"):
            values = (values - goal.value + 180) % 360 + goal.value - 180
        return max(low - values.min(), values.max() - high)
