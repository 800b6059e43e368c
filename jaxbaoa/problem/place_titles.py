"""What the titles in a table of points or of distances mean."""

import re
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from jaxbaoa._errors import InputError, choose
from jaxbaoa.problem.proximity import METRICS

# The words in the titles of the two coordinates, in the order that each metric takes them.
_AXES = {
    "haversine": ({"latitude", "lat"}, {"longitude", "lon", "long", "lng"}),
    "euclidean": ({"x", "easting", "xcoord"}, {"y", "northing", "ycoord"}),
}
_DISTANCE = re.compile(
    r"dist(ance)?s?|time|duration|length|min(ute)?s?|sec(ond)?s?|hours?|km|miles|met(re|er)s"
)
_NO_PLACE = re.compile(
    r"(?i)(population|pop|people|weights?|demands?|costs?|lat(itude)?|lon(gitude)?)"
)
_CLIENT = re.compile(r"(client|customer|demand|point|element|item|town|village|block|zone)s?")
_SITE = re.compile(r"(site|facilit(y|ie)|candidate|depot|station|set|store|warehouse)s?")
_LABEL = re.compile(
    r"name|id|index|no|nr|number|code|zip|postcode|geoid|from|to|origin|destination|place"
)


class Pairs(NamedTuple):
    """The indices of a long table's columns."""

    clients: int
    sites: int
    distances: int
    is_assumed: bool  # whether no title says which are the clients, so that the first are


def words(title: Hashable) -> list[str]:
    """Those of a title such as `SiteName` or `drive_time (min)`, in lower case."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", str(title))]


def names_a_side(title: Hashable) -> str | None:
    """Whether a title, as in a wide table's corner, stands for the "sites" or the "clients".

    `Site name` and `from/to` do. `Site 1` and `Village Hall` don't: they are places.
    """
    own = words(title)
    if not own or re.search(r"\d", str(title)):
        return None
    if not all(any(kind.fullmatch(word) for kind in (_CLIENT, _SITE, _LABEL)) for word in own):
        return None
    return "sites" if _SITE.fullmatch(own[0]) else "clients"


def is_no_place(name: Hashable) -> bool:
    """Whether a name in a wide table, such as `population` or `cost`, is rather a title."""
    return bool(_NO_PLACE.fullmatch(str(name)))


def coordinate_columns(titles: Sequence[Hashable], metric: str | None) -> tuple[str, list[int]]:
    """The metric that a table's titles suggest, and the indices of its two coordinates, or none.

    A given `metric` decides between two pairs of titles. Under haversine, y is the latitude.
    """
    metric = metric and choose("metric", metric, METRICS)
    for own in sorted(_AXES, key=lambda own: own != metric):
        found = [[k for k, x in enumerate(titles) if axis & set(words(x))] for axis in _AXES[own]]
        if all(found) and found[0] != found[1]:
            for twins in (indices for indices in found if len(indices) > 1):
                first, second = (titles[k] for k in twins[:2])
                raise InputError(f"is {first!r} or {second!r} the coordinate? Leave one out")
            for third in (x for x in titles if own == "euclidean" and "z" in words(x)):
                raise InputError(
                    f"what is {third!r}? For points on a plane, leave it out (--skip); "
                    "for distances, say so (--format distances)"
                )
            indices = [found[0][0], found[1][0]]
            return metric or own, indices if metric in (None, own) else indices[::-1]
    return metric or "euclidean", []


def pair_columns(
    titles: Sequence[Hashable],
    are_numbers: Sequence[bool],
    repeats: bool,
    clients: int | None = None,
    sites: int | None = None,
) -> Pairs | None:
    """The columns of a long table of distances, or None for a wide one.

    `clients` and `sites` are those that the user has named. `repeats` says whether the first column
    repeats a value. A later column counts as numbers if half of it is, since one spoilt cell must
    not make it the sites' names.
    """

    def titled(pattern: re.Pattern[str], among: Sequence[int]) -> list[int]:
        return [k for k in among if any(map(pattern.fullmatch, words(titles[k])))]

    free = [k for k in range(len(titles)) if k not in (clients, sites)]
    numeric = [k for k in free if are_numbers[k]]
    distances = titled(_DISTANCE, numeric)
    texts = [k for k in range(len(titles)) if k not in numeric]
    # Beside several columns of numbers, a second one of text may be a wide table's notes.
    may_be_notes = len(numeric) > 1 and not (distances or titled(_SITE, texts[1:]))
    has_two_names = len(texts) > 1 and not (may_be_notes and clients is None and sites is None)
    is_titled = any(_are_long_titles(titles, k) for k in distances)
    is_long = has_two_names or (len(distances) == 1 and (is_titled or repeats))
    if len(titles) < 3 or not (is_long or (repeats and not are_numbers[0])):
        return None
    distances = distances or (numeric[-1:] if len(titles) == 3 else numeric)
    if len(distances) != 1:
        some = " or ".join(repr(titles[k]) for k in distances[:3]) or "none"
        raise InputError(f"which column has the distances: {some}? Leave the others out")
    free.remove(distances[0])
    is_assumed = clients is None and sites is None
    for_sites = [k for k in titled(_SITE, free) if k not in titled(_CLIENT, free)]
    for_clients = [k for k in titled(_CLIENT, free) if k not in titled(_SITE, free)]
    if sites is None and len(for_sites) == 1:
        sites, is_assumed = for_sites[0], False
    if clients is None and len(for_clients) == 1 and not titled(re.compile("demands?"), numeric):
        clients, is_assumed = for_clients[0], False
    rest = [k for k in free if k not in (clients, sites)]
    lacking = [clients, sites].count(None)
    rest = rest if len(rest) == lacking else [k for k in rest if not are_numbers[k]]
    if lacking and len(rest) != lacking:
        raise InputError("which columns have the clients and the sites? Title them client and site")
    clients = rest.pop(0) if clients is None else clients
    return Pairs(clients, rest[0] if sites is None else sites, distances[0], is_assumed)


def _are_long_titles(titles: Sequence[Hashable], distances: int) -> bool:
    """Whether they name both sides, or are three, of which the distances' ends in such a word.

    So `travel time` shows a long table, but `Second Avenue` may be a site in a wide one.
    """
    sides = sum(bool(names_a_side(title)) for title in titles)
    ends_so = _DISTANCE.fullmatch(words(titles[distances])[-1])
    return sides >= 2 or bool(len(titles) == 3 and ends_so)
