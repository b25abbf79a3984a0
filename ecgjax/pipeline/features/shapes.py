"""How each beat's shape compares with those of the beats around it.

What is ventricular in one patient is normal in another, so a technician judges a beat against the
patient's usual one. These features do the same.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgjax.dsp.sequences import row_quantiles
from ecgjax.paging import joined_columns
from ecgjax.pipeline.encoding import HALF_FS

# Samples at `HALF_FS` from the centre of a QRS complex.
_QRS, _P, _T = np.arange(-10, 14), np.arange(-34, -7, 2), np.arange(14, 42, 3)
_FIRST, _LAST = _P[0] - 1, _T[-1] + 2
_REACH = 64
"""A beat is compared with this many to either side, and with the nearer ones more."""
_BEATS_AT_ONCE = 32 * _REACH
_ALIKE, _ALIKE_WITHIN = 0.88, 0.06
_SIMILAR = 0.7
"""Enough to share a fiducial point. A noisy beat, which needs one most, is `_ALIKE` no other."""
EARLINESS = "rr_against_usual"
_EQUALLY_EARLY = 0.5
"""In that feature's units; about 6 % of an interval."""
_FAINTEST_RESIDUAL = 0.003
_MOST_LEADS = 12
# A family's peaks may scatter by this much on average, and a single one by this much.
_STEADY_PEAKS_S, _STRAY_PEAK_S = 0.003, 0.008


class Shapes(NamedTuple):
    times: np.ndarray
    """Each beat's fiducial point, which is the same one for beats of one shape."""
    features: dict[str, np.ndarray]


class _Neighbours:
    """Weighted means over each beat's neighbours, as products of blocks of beats."""

    def __init__(self, count: int) -> None:
        self._count, self._size = count, min(count, _REACH)
        self._margin = _REACH * (count > _REACH)
        self._padded = -(-count // self._size) * self._size
        width = self._size + 2 * self._margin
        apart = np.arange(width) - self._margin - np.arange(self._size)[:, None]
        self.is_self = apart == 0
        bell = np.cos(np.pi / 2 * (apart / _REACH).clip(-1, 1), dtype=np.float32) ** 2
        self.nearness = bell * self.around(np.ones((count, 1))).swapaxes(1, 2)

    def own(self, rows: np.ndarray) -> np.ndarray:
        """`(block, beat, column)`."""
        return self._rows(rows, 0).reshape(-1, self._size, rows.shape[1])

    def around(self, rows: np.ndarray) -> np.ndarray:
        """`(block, neighbour, column)`."""
        if not self._margin:
            return self.own(rows)
        width = self._size + 2 * self._margin
        windows = sliding_window_view(self._rows(rows, self._margin), width, 0)
        return windows[:: self._size].swapaxes(1, 2)

    def alike(self, likeness: np.ndarray, least: float) -> np.ndarray:
        """The weights of the neighbours whose correlation with a beat is about `least` or more."""
        weights = np.clip((likeness - least) / _ALIKE_WITHIN + 0.5, 0, 1) * self.nearness
        weights[:, self.is_self] = 1
        return weights

    def total(self, weights: np.ndarray) -> np.ndarray:
        return weights.sum(2).ravel()[: self._count]

    def mean(self, weights: np.ndarray, rows: np.ndarray) -> np.ndarray:
        sums = weights @ self.around(np.column_stack([rows, np.ones(len(rows), "f4")]))
        sums = sums.reshape(self._padded, -1)[: self._count]
        return sums[:, :-1] / sums[:, -1:]

    def _rows(self, rows: np.ndarray, margin: int) -> np.ndarray:
        padded = np.zeros((self._padded + 2 * margin, rows.shape[1]), np.float32)
        padded[margin : margin + self._count] = rows
        return padded


def compare_shapes(
    signal: np.ndarray,
    middles: np.ndarray,
    peaks: np.ndarray,
    normal: np.ndarray,
    shared: dict[str, np.ndarray],
) -> Shapes:
    """For one or more QRS complexes, whose `middles` and `peaks` are in seconds.

    `signal` is `Encoded.signal`, and `normal` each beat's probability of being conducted normally.
    The means of `shared` over the beats of like shape, and over the usual ones, become features.
    """
    table, names = np.nan_to_num(np.column_stack(list(shared.values()))), list[str]()

    def of_part(start: int) -> list[np.ndarray]:
        # The neighbours' own comparisons reach as far again.
        rows = slice(max(start - 3 * _REACH, 0), start + _BEATS_AT_ONCE + 3 * _REACH)
        given = middles[rows], peaks[rows], normal[rows], table[rows]
        times, features = _compared(signal, *given, list(shared))
        names[:], own = features, slice(start - rows.start, start - rows.start + _BEATS_AT_ONCE)
        return [times[own], *(values[own].astype(np.float32) for values in features.values())]

    times, *columns = joined_columns(map(of_part, range(0, len(middles), _BEATS_AT_ONCE)))
    return Shapes(times, dict(zip(names, columns, strict=True)))


def _compared(
    signal: np.ndarray,
    middles: np.ndarray,
    peaks: np.ndarray,
    normal: np.ndarray,
    shared: np.ndarray,
    names: list[str],
) -> Shapes:
    count, near = len(middles), _Neighbours(len(middles))
    centres, waves = _cut(signal, middles)
    flat = waves["qrs"].reshape(count, -1)
    unit = flat / (vector_length(flat)[:, None] + 1e-9)
    likeness = near.own(unit) @ near.around(unit).swapaxes(1, 2)
    alike = near.alike(likeness, _ALIKE)
    beats_alike = near.total(alike)
    popularity = beats_alike / near.total(near.nearness)
    usual = near.nearness * near.around(((normal + 0.01) * popularity)[:, None]).swapaxes(1, 2)
    usual[:, near.is_self] = 1e-9

    with_previous = np.r_[np.nan, np.einsum("bt,bt->b", unit[1:], unit[:-1])]
    features = {
        "popularity": popularity,
        "beats_alike": np.log(beats_alike) / 2,
        "like_previous": shape_distance(with_previous),
    }
    templates = {
        name: near.mean(usual, pieces.reshape(count, -1)).reshape(pieces.shape)
        for name, pieces in waves.items()
    }
    earliness = shared[:, [names.index(EARLINESS)]]
    features |= _p_of_equally_early(near, alike, earliness, waves["p"], templates["p"])
    for (name, pieces), template in zip(waves.items(), templates.values(), strict=True):
        pairs = (pieces, template), (pieces, pieces), (template, template)
        products = np.array([np.einsum("blt,blt->lb", *pair) for pair in pairs])
        sizes, by_lead = (
            np.sqrt(products[1:].sum(1)) + 1e-6,
            shape_distance(correlation_from_products(*products)),
        )
        features |= {
            f"{name}_distance": shape_distance(correlation_from_products(*products.sum(1))),
            f"{name}_distance_in_best_lead": np.where(products[2] > 0, by_lead, 1).min(0),
            f"{name}_size": np.log(sizes[0] / sizes[1]).clip(-3, 3),
            f"{name}_residual": _residual(near, usual, *products),
        }
    distances = [f"{name}_{kind}" for kind in ("distance", "residual") for name in waves]
    averaged = np.column_stack([shared, *(features[name] for name in distances)])
    for group, weights in (("like", alike), ("usual", usual)):
        means = near.mean(weights, averaged).T
        features |= {
            f"{n}_of_{group}": own for n, own in zip(names + distances, means, strict=True)
        }
    similar = near.alike(likeness, _SIMILAR)
    return Shapes(_fiducials(near, similar, waves["qrs"], centres, peaks), features)


def _residual(
    near: _Neighbours,
    usual: np.ndarray,
    product: np.ndarray,
    square: np.ndarray,
    template_square: np.ndarray,
) -> np.ndarray:
    """How much further a beat is from the template than the usual ones are, in the lead that shows
    it most. Unlike a correlation, it sees a wave that has only grown."""
    apart = np.maximum(square + template_square - 2 * product, 0)
    sizes = np.log(apart + _FAINTEST_RESIDUAL * template_square + 1e-9).T
    return (sizes - near.mean(usual, sizes)).max(1) / 2


def _p_of_equally_early(
    near: _Neighbours, alike: np.ndarray, earliness: np.ndarray, p: np.ndarray, template: np.ndarray
) -> dict[str, np.ndarray]:
    """An ectopic P wave that noise hides in one beat shows in the mean of all that are as early."""
    apart = np.abs(near.own(earliness) - near.around(earliness).swapaxes(1, 2))
    weights = alike * np.maximum(1 - apart / _EQUALLY_EARLY, 0)
    p, template = p.reshape(len(p), -1), template.reshape(len(p), -1)
    change = vector_length(near.mean(weights, p) - template) / (vector_length(template) + 1e-6)
    return {
        "p_change_of_equally_early": np.log(change + 0.03) + 1,
        "beats_equally_early": np.log(near.total(weights)) / 2,
    }


def _fiducials(
    near: _Neighbours, alike: np.ndarray, qrs: np.ndarray, centres: np.ndarray, peaks: np.ndarray
) -> np.ndarray:
    """The peak, unless that jumps between like beats, as it does where R and S are of one size."""
    # One step of Newton's method lays each complex on the mean of its like.
    template = near.mean(alike, qrs.reshape(len(qrs), -1)).reshape(qrs.shape)
    slope = np.gradient(template, axis=2)
    early = np.einsum("blt,blt->b", qrs - template, slope) / (np.square(slope).sum((1, 2)) + 1e-6)
    aligned = centres - early.clip(-1, 1) / HALF_FS
    lags = (peaks - aligned)[:, None]
    usual_lag = near.mean(alike, lags)
    strays = np.abs(lags - usual_lag)
    jumps = (strays > _STRAY_PEAK_S) | (near.mean(alike, strays) > _STEADY_PEAKS_S)
    return np.where(jumps[:, 0], aligned + usual_lag[:, 0], peaks)


def _cut(signal: np.ndarray, middles: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Each complex's centre, and `(beat, lead, time)` of QRS, P and T around it.

    A lead is scaled down as far as it is noisy.
    """
    centres = qrs_centres(signal, middles)
    pieces = cut_around(signal, centres, _FIRST, _LAST)
    smooth = pieces[..., :-2] + pieces[..., 1:-1] + pieces[..., 2:]
    qrs, (p, t) = pieces[..., _QRS - _FIRST], (smooth[..., at - _FIRST - 1] / 3 for at in (_P, _T))
    along = np.linspace(0, 1, len(_P), dtype=np.float32)
    waves = {
        "qrs": qrs - qrs.mean(2, keepdims=True),
        "p": p - p[..., :1] - (p[..., -1:] - p[..., :1]) * along,
        "t": t - qrs[..., :1],
    }
    height = row_quantiles(vector_length(waves["qrs"]).T)
    change = row_quantiles(vector_length(waves["qrs"] - np.roll(waves["qrs"], 1, 0)).T, 0.3)
    scale = (change + 0.15 * height + 1e-3).astype(np.float32)[:, None]
    return centres, {name: own / scale for name, own in waves.items()}


def qrs_centres(signal: np.ndarray, middles: np.ndarray) -> np.ndarray:
    """In seconds. A complex's steep parts place it better than its marks do."""
    slopes = np.diff(cut_around(signal, middles, _QRS[0], _QRS[-1])) ** 2
    slopes = (slopes / (row_quantiles(slopes.sum(2).T)[:, None] + 1e-9)).sum(1)
    return middles + slopes @ (_QRS[1:] - 0.5) / (slopes.sum(1) + 1e-9) / HALF_FS


def cut_around(signal: np.ndarray, times: np.ndarray, first: int, last: int) -> np.ndarray:
    """`(beat, lead, time)`, from `first` to `last` samples after each time."""
    places = times * HALF_FS - 0.25  # A sample is the mean of two, and so lies that much late.
    whole = np.floor(places).astype(int)
    rows = signal.take(whole[:, None] + np.arange(first, last + 2), 0, mode="clip")
    rows = rows[..., :_MOST_LEADS].swapaxes(1, 2).astype(np.float32, order="C")
    return rows[..., :-1] + (places - whole).astype(np.float32)[:, None, None] * np.diff(rows)


def vector_length(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("...t,...t->...", vectors, vectors))


def correlation_from_products(
    product: np.ndarray, square: np.ndarray, other_square: np.ndarray
) -> np.ndarray:
    return product / ((np.sqrt(square) + 1e-9) * (np.sqrt(other_square) + 1e-9))


def shape_distance(correlation: np.ndarray) -> np.ndarray:
    """On a scale that tells 0.99 from 0.9 as well as 0.9 from 0."""
    return np.log(1.005 - np.minimum(correlation, 1)) / 2 + 1
