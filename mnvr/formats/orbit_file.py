"""What every orbit file becomes: states over a span, and perhaps a spacecraft and burns."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from dynamics.arrays import Array
from dynamics.bodies.body import CENTRAL_BODIES
from dynamics.bodies.frames import inertial_frame
from dynamics.compiled.triples import Triple
from dynamics.errors import InputError
from dynamics.forces.model import ForceModel
from dynamics.forces.thrust import Attitude
from dynamics.integration.hermite import hermite
from dynamics.integration.trajectory import OrbitPath, by_piece
from dynamics.time.epoch import J2000, Epoch
from mnvr.files.text import located

_SLACK_S = 1e-3
HOW_TO_SAY_MCI = 'Say which: frame = "EME2000" or "MARSIAU" in [orbit], or that name in the file.'
_SAME_AS_EME2000 = ("EME2000", "J2000", "ICRF", "ICRF2", "ICRF3", "GCRF")
_CENTRES = {"MARS": "Mars", "MARS BARYCENTER": "Mars", "MARS BARYCENTRE": "Mars", "499": "Mars"}
_CENTRES |= {"4": "Mars", "MOON": "Moon", "LUNA": "Moon", "301": "Moon", "10": "Sun", "SUN": "Sun"}


@dataclass(frozen=True)
class Wanted:
    """What a project says of an orbit file that the file may leave open."""

    body: str | None = None
    object_id: int | None = None
    # The axes that the file means by MCI.
    frame: str | None = None
    kernels: tuple[Path, ...] = ()


@dataclass(frozen=True)
class Piece:
    """A smooth stretch, in seconds from the file's start."""

    start_s: float
    stop_s: float
    read: Callable[[Array], Array]
    # The times of its rows, at which it needs no interpolation, if it has any.
    rows_s: Array = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True)
class FileBurn:
    name: str
    ignition: Epoch
    duration_s: float
    fuel_kg: float
    attitude: Attitude
    # In the axes of its attitude; for an inertial burn, in EME2000.
    dv_m_s: Triple
    id: str = ""


@dataclass(frozen=True, eq=False)
class OrbitFile:
    name: str
    centre: str
    start: Epoch
    pieces: tuple[Piece, ...]
    spacecraft: dict[str, float] = field(default_factory=dict)
    burns: tuple[FileBurn, ...] = ()
    # Its format, and how it was taken: "an OEM of MRO in EME2000 and TDB".
    form: str = ""
    notes: tuple[str, ...] = ()
    made: Epoch | None = None

    def described(self, form: str, notes: Iterable[str] = ()) -> "OrbitFile":
        """The notes are ends of sentences, which its name begins."""
        whole = tuple(f"{self.name} {note}" for note in dict.fromkeys(notes))
        return replace(self, form=form, notes=whole)

    @property
    def reading(self) -> str:
        """What was read, and how."""
        is_one = self.stop == self.start
        span = f"one state, at {self.start}" if is_one else f"from {self.start} to {self.stop}"
        taken = [f"{key} = {value:g}" for key, value in self.spacecraft.items()]
        taken += [f'the burn "{burn.name}"' for burn in self.burns]
        more = f", with {', '.join(taken)}" if taken else ""
        return f"{self.name} is read as {self.form}, about {self.centre}: {span}{more}."

    @staticmethod
    def of(name: str, centre: str, origin: Epoch, pieces: list[Piece]) -> "OrbitFile":
        """From pieces in any order, timed from any origin."""
        pieces = sorted(pieces, key=lambda piece: piece.start_s)
        shift_s = pieces[0].start_s if abs(pieces[0].start_s) > _SLACK_S else 0.0

        def shifted(piece: Piece) -> Piece:
            start_s, stop_s = piece.start_s - shift_s, piece.stop_s - shift_s
            return Piece(
                start_s, stop_s, lambda t_s: piece.read(t_s + shift_s), piece.rows_s - shift_s
            )

        return OrbitFile(name, centre, origin + shift_s, tuple(map(shifted, pieces)))

    @property
    def stop(self) -> Epoch:
        return self.start + max(piece.stop_s for piece in self.pieces)

    def states(self, epoch: Epoch, t_s: Array, side: str = "right") -> Array:
        """EME2000 states. No value is blended across the edge between two pieces."""
        edges_s = np.array([piece.start_s for piece in self.pieces[1:]])
        # An epoch written to fewer digits still means the edge.
        edges_s += -1e-7 if side == "right" else 1e-7
        return by_piece(edges_s, t_s + (epoch - self.start), side, self._read, 6)

    def spans_s(self, epoch: Epoch, start_s: float, stop_s: float) -> list[tuple[float, float]]:
        """The unbroken stretches of a span that it covers, in seconds from an epoch."""
        offset_s, spans = self.start - epoch, list[tuple[float, float]]()
        for piece in self.pieces:
            first_s, last_s = (
                max(piece.start_s + offset_s, start_s),
                min(piece.stop_s + offset_s, stop_s),
            )
            if spans and first_s <= spans[-1][1] + _SLACK_S:
                spans[-1] = spans[-1][0], max(spans[-1][1], last_s)
            elif last_s > first_s:
                spans.append((first_s, last_s))
        return spans

    def on_rows(self, epoch: Epoch, t_s: Array) -> Array:
        """Each time moved to the first row at or after it, where the file has rows."""
        usable = (
            p.rows_s[(p.rows_s >= p.start_s - _SLACK_S) & (p.rows_s <= p.stop_s + _SLACK_S)]
            for p in self.pieces
        )
        rows_s = np.sort(np.concatenate(list(usable))) + (self.start - epoch)
        after = np.searchsorted(rows_s, t_s - _SLACK_S)
        return np.unique(rows_s[np.minimum(after, len(rows_s) - 1)]) if len(rows_s) else t_s

    def state_at(self, epoch: Epoch) -> Array:
        return np.asarray(self.states(epoch, np.zeros(1))[0])

    def _read(self, index: int, t_s: Array) -> Array:
        piece = self.pieces[index]
        outside = (t_s < piece.start_s - _SLACK_S) | (t_s > piece.stop_s + _SLACK_S)
        if not outside.any():
            with located(self.name):
                return piece.read(t_s)
        when = self.start + t_s[outside][0]
        if self.stop == self.start:
            raise InputError(f"{self.name} holds one state, at {self.start}, and none at {when}.")
        gap = " has a gap there, and" if self.start < when < self.stop else ""
        is_padded = any(
            len(p.rows_s) and np.ptp(p.rows_s) > p.stop_s - p.start_s + _SLACK_S
            for p in self.pieces
        )
        verb = (
            "has a usable span (USEABLE_START_TIME to USEABLE_STOP_TIME)" if is_padded else "runs"
        )
        raise InputError(
            f"{when} is outside {self.name}, which{gap} {verb} from {self.start} to {self.stop}."
        )


class FilePath(OrbitPath):
    """An orbit file, read like a trajectory that mnvr flew."""

    def __init__(self, model: ForceModel, source: OrbitFile) -> None:
        self.model, self.source = model, source

    @property
    def span_s(self) -> tuple[float, float]:
        return self.source.start - self.model.epoch, self.source.stop - self.model.epoch

    def _states(self, t_s: Array, side: str) -> Array:
        return self.source.states(self.model.epoch, t_s, side)


def centre_named(name: str, wanted: str | None) -> str:
    """The body that a file is centred on. Mars's barycentre, 0.2 m from its centre, is Mars."""
    centre = _CENTRES.get(" ".join(name.upper().replace("_", " ").split()))
    if centre is None or (wanted and centre != wanted):
        flown = (
            f"this project orbits {wanted}"
            if centre in CENTRAL_BODIES
            else "mnvr orbits only Mars and the Moon"
        )
        raise InputError(f"its centre is {name}, but {flown}.")
    return centre


def from_frame(name: str, centre: str, mci: str | None = None) -> Array:
    """The matrix that takes a file's frame to EME2000, as ``vectors @ matrix``."""
    plain = name.upper()
    if plain == "MCI" and centre == "Mars":
        if mci not in ("EME2000", "MARSIAU"):
            raise InputError(
                "its frame is MCI, by which some producers mean EME2000's axes and others "
                f"MARSIAU's, 37° away. {HOW_TO_SAY_MCI}"
            )
        plain = mci
    if plain in _SAME_AS_EME2000:
        return np.eye(3)
    if plain == "MARSIAU" and centre == "Mars":
        return inertial_frame("MARSIAU", CENTRAL_BODIES[centre], J2000)
    raise InputError(f"its frame is {name}, but mnvr reads EME2000 (J2000, ICRF) and MARSIAU.")


def in_eme2000(states: Array, matrix: Array) -> Array:
    return (states.reshape(-1, 3) @ matrix).reshape(states.shape)


def sampled_pieces(t_s: Array, states: Array, lines: list[int]) -> list[Piece]:
    """Rows of a file as pieces. A time given twice is a jump, and starts a new one."""
    steps = np.diff(t_s)
    if (steps < 0).any():
        raise InputError(f"line {lines[int(np.argmax(steps < 0)) + 1]}: the time goes backwards.")
    edges = [0, *(np.flatnonzero(steps == 0) + 1).tolist(), len(t_s)]
    return [
        Piece(float(t_s[a]), float(t_s[b - 1]), partial(hermite, t_s[a:b], states[a:b]), t_s[a:b])
        for a, b in pairwise(edges)
    ]
