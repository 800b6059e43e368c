"""One problem of places, written in the many ways in which people keep such tables.

No title lies, but many say nothing, and an extra column may look just like a site's.
"""

import itertools
from typing import NamedTuple

import numpy as np
import pandas as pd

NAMES = [f"{a}{b}" for a in ("Ash", "Bram", "Cold", "Dun") for b in ("by", "ford", "ham", "ley")]
CLIENTS = ["client", "Customer ID", "town", "leak", "Bezirk", "origin", "TAZ", "InputID", "name"]
SITES = ["site", "Depot name", "detector", "Wache", "destination", "Fire station", "TargetID"]
DISTANCES = ["distance", "km", "Total_Length", "delay", "cost", "Entfernung", "value", "agg_cost"]
EXTRAS = ["Calls", "beds", "calls per day", "Score 2020", "population", "house price", "Rank"]
EXTRAS += ["opening hours", "site capacity", "client age", "Flaeche", "Price"]
DEGREES = [("lon", "lat"), ("Longitude", "Latitude"), ("Laenge", "Breite"), ("X", "Y"), ("E", "N")]
PLANE = [("x", "y"), ("Easting", "Northing"), ("Rechtswert", "Hochwert"), ("X1", "X2"), ("u", "v")]


class Written(NamedTuple):
    table: pd.DataFrame
    radius: float
    near: pd.DataFrame  # for each client and site, whether it is in reach
    truth: dict  # what its owner would answer, if asked about an option


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def names(rng, counts, are_numbers):
    """Names for each side. Numbers may be the same on both sides, though the places differ."""
    if not are_numbers:
        words = rng.permutation(NAMES).tolist()
        sides = [words[: counts[0]], words[counts[0] : sum(counts)]]
        series = [
            [f"{stem}{k}" for k in range(1, n + 1)] for stem, n in zip("CS", counts, strict=True)
        ]
        return [pick(rng, ways) for ways in zip(sides, sides, series, strict=True)]
    ways = [
        lambda n: range(1, n + 1),
        lambda n: range(101, n + 101),
        lambda n: rng.permutation(40)[:n],
    ]
    return [list(map(str, pick(rng, ways)(n))) for n in counts]


def with_extras(rng, table):
    """Add up to two columns of numbers anywhere, and return their titles."""
    extras = rng.choice(EXTRAS, pick(rng, [0, 0, 1, 1, 2]), replace=False).tolist()
    for title in extras:
        most, digits = pick(rng, [(5, 0), (12, 0), (12, 1), (900, 0)])
        numbers = rng.uniform(1, most, len(table)).round(digits)
        place = pick(rng, [table.shape[1], rng.integers(1, table.shape[1] + 1)])
        table.insert(place, title, numbers if digits else numbers.astype(int))
    return extras


def written(seed):
    rng = np.random.default_rng(seed)
    layout = pick(rng, [points, wide, wide, long, long, half_chart, half_pairs])
    is_chart = layout not in (wide, long) or rng.random() < 0.2
    counts = int(rng.integers(3, 10)), int(rng.integers(2, 7))
    clients, sites = names(rng, counts, are_numbers=layout is not points and rng.random() < 0.4)
    spots = rng.uniform(0, 10, (sum(counts), 2)).round(3)  # in kilometres
    own, others = spots[: counts[0]], spots[: counts[0]] if is_chart else spots[counts[0] :]
    lengths = np.linalg.norm(own[:, None] - others, axis=2)
    distances = pd.DataFrame(lengths, clients, clients if is_chart else sites)
    if layout is points:
        return points(rng, own, distances)
    distances = pick(rng, [np.ceil(distances).astype(int), (distances + 0.049).round(1)])
    radius = int(rng.integers(3, 7))
    table, truth = layout(rng, distances, radius)
    truth |= {"skip": with_extras(rng, table), "format": "distances", "header": True}
    return Written(table, radius, distances <= radius, truth)


def points(rng, spots, distances):
    lengths = np.unique(distances)
    k = int(np.diff(lengths)[: len(lengths) // 2 + 1].argmax())  # the radius lies in a wide gap
    km = round(float(lengths[k : k + 2].mean()), 2)
    on_globe = rng.random() < 0.6
    (x, y), name = pick(rng, DEGREES if on_globe else PLANE), pick(rng, ["name", "Ort", "point"])
    origin, scale = ([11, 48], [74.35, 111.2]) if on_globe else (pick(rng, [0, 5e5]), 1e-3)
    xy = (origin + spots / np.array(scale)).round(6)
    axes = [(x, xy[:, 0]), (y, xy[:, 1])]
    table = pd.DataFrame({name: distances.index, **dict(axes[:: pick(rng, [1, -1])])})
    truth = {"x": x, "y": y, "metric": "haversine" if on_globe else "euclidean", "format": "points"}
    truth |= {"skip": with_extras(rng, table), "cost_column": "none"}
    in_km = on_globe and rng.random() < 0.3
    radius = km if in_km else round(1000 * km)
    truth["radius"] = f"{radius:g}{'km' if in_km else 'm'}"
    return Written(table, radius, distances <= km, truth)


def wide(rng, distances, radius):
    is_across = rng.random() < 0.6
    table = distances.copy() if is_across else distances.T.copy()
    corner = pick(rng, ["", *(CLIENTS if is_across else SITES)])
    table.insert(0, corner, table.index)
    truth = {"sets": "across" if is_across else "down", "cost_column": "none"}
    return table, truth | {"element_column" if is_across else "set_column": corner or 1}


def long(rng, distances, radius, kept=None):
    titles = [pick(rng, words) for words in (CLIENTS, SITES, DISTANCES)]
    pairs = distances.stack()
    if kept is None:  # some leave out what is far, but each place keeps a line
        is_nearest = distances.eq(distances.min(axis=1), axis=0) | distances.eq(distances.min())
        kept = (is_nearest | (distances <= pick(rng, [radius, 99, 99]))).to_numpy()
    table = pairs[kept.ravel()].rename_axis(titles[:2]).reset_index(name=titles[2])
    table = pick(rng, [table, table.sort_values(titles[1]), table.sample(frac=1, random_state=rng)])
    order = pick(rng, [(0, 1, 2), (1, 0, 2), pick(rng, list(itertools.permutations(range(3))))])
    truth = dict(zip(("element_column", "set_column", "distance_column"), titles, strict=True))
    return table[[titles[k] for k in order]].copy(), truth | {"cost_column": "none"}


def half(rng, n):
    upper = np.triu(np.ones((n, n), bool), pick(rng, [0, 1]))
    return pick(rng, [upper, upper.T])


def half_chart(rng, distances, radius):
    kept = half(rng, len(distances))
    table = distances.astype(object).where(kept, pick(rng, ["", "-", "NA", 0]))
    corner = pick(rng, ["", "Miles", "from/to", "Ort"])
    table.insert(0, corner, table.index)
    return table, {"sets": "both", "element_column": corner or 1}


def half_pairs(rng, distances, radius):
    table, truth = long(rng, distances, radius, half(rng, len(distances)))
    return table, truth | {"sets": "both"}
