"""The inner loops of the copula simulation.

A name's own shock is a Box-Muller normal, made from hashes of the name's key and the scenario's random
words. No generator carries state from one name to the next, so a name's draws do not depend on the other
names or their order.

Each loop runs over a tile of scenarios that stays in the cache, in 32 bits and without branches or
library calls, so that the compiler vectorises it. Money stays in 64 bits.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numba import njit
from numpy.typing import NDArray

from cdsrisk.arrays import Bools, Floats, Ints

Singles: TypeAlias = NDArray[np.float32]
Words: TypeAlias = NDArray[np.uint32]

TILE = 2048
PAIRS = TILE // 2
THRESHOLD_GROUP = 7
RECOVERY_LEVELS = 256
MOST_STATES = 127

_JOINT_STATES = 512
_WORD_LANES = 8
_f32, _u32, _i32 = np.float32, np.uint32, np.int32
_compiled = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})

# Minimax fits to about 1e-6, highest power first: -ln(1 - f) / f in f up to 1/2; then, in t^2 up to 1 and
# times sqrt(2), sin(t pi/2) / t and cos(t pi/2).
_LOG = tuple(map(_f32, (1.11313328, -0.691749144, 0.603698511, 0.266412682, 0.505665444, 0.999842324)))
_SINE = tuple(map(_f32, (-0.00612792091, 0.112337126, -0.913430427, 2.22143395)))
_COSINE = tuple(map(_f32, (0.00121366872, -0.0294306806, 0.35871633, -1.74471275, 1.4142135)))


class Rows(NamedTuple):
    """Credit indices: `loadings @ factors + own * shock`, times the scenario's scale."""

    name: Words
    """The number of the row's name, from 1."""
    keys: Words
    """Shaped (row, 2)."""
    loadings: Singles
    repeats: Bools
    """The row has the loadings of the row before, so their common part is not computed again."""
    own: Singles
    thresholds: Singles
    """Shaped (row, a multiple of `THRESHOLD_GROUP`), padded with infinity."""


class Draws(NamedTuple):
    """What all names share in each scenario."""

    words: Words
    """Shaped (tile, 2, `PAIRS`). A pair of words serves one scenario in each half of the tile."""
    factors: Singles
    """Shaped (tile, factor, `TILE`)."""
    scale: Singles
    """Shaped (tile, `TILE`); empty for a Gaussian copula."""
    forced_name: Words
    """Shaped (tile, `TILE`), or empty: the name whose index is `forced_index` instead; 0 for none."""
    forced_index: Singles


class _Scratch(NamedTuple):
    bits: Words
    radius: Singles
    common: Singles
    latent: Singles
    states: Words


@_compiled
def _scratch() -> _Scratch:
    radius, common, latent = np.empty(PAIRS, _f32), np.empty(TILE, _f32), np.empty(TILE, _f32)
    return _Scratch(np.empty(TILE, _u32), radius, common, latent, np.empty(TILE, _u32))


@_compiled
def _hash(first: np.uint32, second: np.uint32) -> np.uint32:
    x = _u32(_u32(first) * _u32(0x9E3779B1))
    x = _u32(_u32(_u32(x ^ (x >> _u32(15))) + _u32(second)) * _u32(0x85EBCA6B))
    return _u32(_u32(x ^ (x >> _u32(16))) * _u32(0xC2B2AE35))


@_compiled
def _polynomial(coefficients: tuple[np.float32, ...], x: np.float32) -> np.float32:
    value = coefficients[0]
    for coefficient in coefficients[1:]:
        value = value * x + coefficient
    return value


@_compiled
def _radius(bits: np.uint32) -> np.float32:
    """sqrt(-ln |u|) with the sign of u, where u is the bits as a signed fraction that is never 0."""
    signed = _f32(_i32(_i32(bits) | _i32(1)))
    pattern = _f32(abs(signed)).view(np.int32)
    halvings = _f32(_i32(_i32(157) - _i32(pattern >> _i32(23))))
    fraction = _f32(1) - _i32((pattern & _i32(0x007FFFFF)) | _i32(0x3F000000)).view(np.float32)
    logarithm = halvings * _f32(0.69314718) + fraction * _polynomial(_LOG, fraction)
    return _f32(np.copysign(np.sqrt(abs(logarithm)), signed))


@_compiled
def _direction(bits: np.uint32) -> tuple[np.float32, np.float32]:
    """A point on half a circle of radius sqrt(2). Times `_radius`, it is two independent normals."""
    angle = _f32(_i32(bits)) * _f32(2.0**-31)
    return _polynomial(_COSINE, angle * angle), angle * _polynomial(_SINE, angle * angle)


@_compiled
def normals_from(bits: Words) -> Floats:
    """A standard normal for each random word, of which there must be an even number."""
    half = len(bits) // 2
    out = np.empty(2 * half)
    radii, angles, first, second = bits[:half], bits[half:], out[:half], out[half:]
    for s in range(half):
        radius, (cosine, sine) = _radius(radii[s]), _direction(angles[s])
        first[s], second[s] = radius * cosine, radius * sine
    return out


@_compiled
def _fill_indices(rows: Rows, row: int, draws: Draws, tile: int, scratch: _Scratch) -> None:
    bits, radius, common, latent = scratch.bits, scratch.radius, scratch.common, scratch.latent
    if not rows.repeats[row]:
        for s in range(TILE):
            common[s] = 0
        for factor in range(rows.loadings.shape[1]):
            loading = rows.loadings[row, factor]
            if loading != 0:
                for s in range(TILE):
                    common[s] += loading * draws.factors[tile, factor, s]
    key, other_key, own = rows.keys[row, 0], rows.keys[row, 1], rows.own[row]
    for s in range(PAIRS):
        first, second = _u32(draws.words[tile, 0, s] ^ key), _u32(draws.words[tile, 1, s] ^ other_key)
        bits[s], bits[PAIRS + s] = _hash(first, second), _hash(second, first)
    for s in range(PAIRS):
        radius[s] = own * _radius(bits[s])
    for s in range(PAIRS):
        cosine, sine = _direction(bits[PAIRS + s])
        latent[s], latent[PAIRS + s] = common[s] + radius[s] * cosine, common[PAIRS + s] + radius[s] * sine
    if len(draws.scale):
        for s in range(TILE):
            latent[s] *= draws.scale[tile, s]
    if len(draws.forced_name):
        name = rows.name[row]
        for s in range(TILE):
            forced, drawn = draws.forced_index[tile, s], latent[s]
            latent[s] = forced if draws.forced_name[tile, s] == name else drawn


@_compiled
def _fill_states(thresholds: Singles, row: int, latent: Singles, place: np.uint32, states: Words) -> None:
    """Count the thresholds that each index reaches, as the digit of `states` whose unit is `place`."""
    kept = _u32(0 if place == 1 else 0xFFFFFFFF)
    for first in range(0, thresholds.shape[1], THRESHOLD_GROUP):
        a, b, c = thresholds[row, first], thresholds[row, first + 1], thresholds[row, first + 2]
        d, e = thresholds[row, first + 3], thresholds[row, first + 4]
        f, g = thresholds[row, first + 5], thresholds[row, first + 6]
        for s in range(TILE):
            x = latent[s]
            reached = (x >= a) + (x >= b) + (x >= c) + (x >= d) + (x >= e) + (x >= f) + (x >= g)
            states[s] = _u32(states[s] & kept) + _u32(_u32(reached) * place)
        kept = _u32(0xFFFFFFFF)


@_compiled
def _add_shocks(shocks: Floats, default_threshold: np.float32, scratch: _Scratch, out: Floats) -> None:
    for s in range(TILE):
        if scratch.latent[s] >= default_threshold:
            # Hashed again, since the bits of a default lie in a narrow range.
            out[s] += shocks[_hash(scratch.bits[s], _u32(0x27D4EB2F)) >> _u32(24)]


@_compiled
def find_moves(rows: Rows, current: Ints, draws: Draws, tile: int, out: Ints) -> int:
    """Fill `out[move]` with the scenario, row and new state of each of a tile's moves, and count them.

    Moves are rare, so eight scenarios' marks are read as one word, and most words are passed over.
    """
    scratch, moved, count = _scratch(), np.empty(TILE, np.uint8), 0
    latent, words, last = scratch.latent, moved.view(np.uint64), rows.thresholds.shape[1]
    for row in range(len(current)):
        _fill_indices(rows, row, draws, tile, scratch)
        low = rows.thresholds[row, current[row] - 1] if current[row] else _f32(-np.inf)
        high = rows.thresholds[row, current[row]] if current[row] < last else _f32(np.inf)
        for s in range(TILE):
            moved[s] = (latent[s] < low) | (latent[s] >= high)
        for word in range(len(words)):
            if words[word]:
                for s in range(word * _WORD_LANES, (word + 1) * _WORD_LANES):
                    if moved[s]:
                        state = 0
                        for threshold in range(last):
                            state += latent[s] >= rows.thresholds[row, threshold]
                        out[count, 0], out[count, 1], out[count, 2] = tile * TILE + s, row, state
                        count += 1
    return count


@_compiled
def add_losses(rows: Rows, losses: Floats, shocks: Floats, draws: Draws, out: Floats) -> None:
    """Add the loss of all rows to `out`, shaped (tile, `TILE`).

    `losses` is shaped (row, state). `shocks` holds each row's equally likely additions to its loss on
    default, `RECOVERY_LEVELS` of them or none.

    Looking a loss up is the one step that does not vectorise. So the states of a few rows are packed as the
    digits of one number, which is looked up once in a table of their joint losses.
    """
    scratch, joint = _scratch(), np.empty(_JOINT_STATES)
    count, base = losses.shape
    for tile in range(len(out)):
        size, joint[0], total = 1, 0.0, out[tile]
        for row in range(count):
            _fill_indices(rows, row, draws, tile, scratch)
            _fill_states(rows.thresholds, row, scratch.latent, _u32(size), scratch.states)
            if shocks.shape[1]:
                _add_shocks(shocks[row], rows.thresholds[row, base - 2], scratch, total)
            # From the end, so that the table can grow in place.
            for state in range(base - 1, -1, -1):
                loss, block = losses[row, state], np.uint64(state * size)
                for others in range(size):
                    joint[block + np.uint64(others)] = joint[others] + loss
            size *= base
            if size * base > _JOINT_STATES or row == count - 1:
                for s in range(TILE):
                    total[s] += joint[scratch.states[s]]
                size, joint[0] = 1, 0.0


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def _dot(values: Floats, weights: Floats) -> float:
    total = 0.0
    for s in range(TILE):
        total += values[s] * weights[s]
    return total


@_compiled
def add_weighted_losses(
    rows: Rows, losses: Floats, shocks: Floats, draws: Draws, weights: Floats, out: Floats
) -> None:
    """Add each row's weighted losses to `out` (row, weighting). `weights` is (tile, weighting, `TILE`)."""
    scratch, own = _scratch(), np.empty(TILE)
    count, base = losses.shape
    for tile in range(len(weights)):
        for row in range(count):
            _fill_indices(rows, row, draws, tile, scratch)
            _fill_states(rows.thresholds, row, scratch.latent, _u32(1), scratch.states)
            for s in range(TILE):
                own[s] = losses[row, scratch.states[s]]
            if shocks.shape[1]:
                _add_shocks(shocks[row], rows.thresholds[row, base - 2], scratch, own)
            for weighting in range(weights.shape[1]):
                out[row, weighting] += _dot(own, weights[tile, weighting])
