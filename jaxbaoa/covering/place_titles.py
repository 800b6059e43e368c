"""What the titles in a table of points or of distances mean."""

import logging
import re
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from jaxbaoa._errors import InputError, choose
from jaxbaoa._wording import spell
from jaxbaoa.covering.proximity import METRICS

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
_DEMAND = re.compile(r"demands?")
_SITE = re.compile(r"(site|facilit(y|ie)|candidate|depot|station|set|warehouse)s?")
_LABEL = re.compile(  # words for places that may be on either side
    r"name|id|index|no|nr|number|code|zip|postcode|geoid|from|to|origin|destination|place|stores?"
)
_NAME_WORDS = {"name", "id", "label", "site", "set", "element", "point", "client", "geoid"}

log = logging.getLogger(__name__)


class Pairs(NamedTuple):
    """The indices of a long table's columns."""

    clients: int
    sites: int
    distances: int
    is_assumed: bool  # whether no title says which are the clients, so that the first are


def words(title: Hashable) -> list[str]:
    """Return the words of a title such as `SiteName` or `drive_time (min)`, in lower case."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", str(title))]


def names_a_side(title: Hashable) -> str | None:
    """Return whether a title, as in a wide table's corner, stands for the "sites" or the "clients".

    `Site name` and `from/to` do. `Site 1` and `Village Hall` don't: they are places.
    """
    own = words(title)
    if not own or re.search(r"\d", str(title)):
        return None
    if not all(any(kind.fullmatch(word) for kind in (_CLIENT, _SITE, _LABEL)) for word in own):
        return None
    return "sites" if _SITE.fullmatch(own[0]) else "clients"


def is_no_place(name: Hashable) -> bool:
    """Return whether a name in a wide table, such as `population` or `cost`, is rather a title."""
    return bool(_NO_PLACE.fullmatch(str(name)))


def coordinate_columns(titles: Sequence[Hashable], metric: str | None) -> tuple[str, list[int]]:
    """Find the metric that a table's titles suggest, and its two coordinates, if any.

    A given `metric` decides between two pairs of titles. Under haversine, y is the latitude.
    """
    metric = metric and choose("metric", metric, METRICS)
    for own in sorted(_AXES, key=lambda own: own != metric):
        found = [[k for k, x in enumerate(titles) if axis & set(words(x))] for axis in _AXES[own]]
        if all(found) and found[0] != found[1]:
            if twins := next((indices for indices in found if len(indices) > 1), None):
                first, second = (titles[k] for k in twins[:2])
                raise InputError(f"is {first!r} or {second!r} the coordinate? Leave one out")
            third = next((x for x in titles if "z" in words(x)), None)
            if third and own == "euclidean":
                raise InputError(
                    f"what is {third!r}? For points on a plane, leave it out ({spell('skip')}); "
                    f"for distances, say so ({spell('format', 'distances')})"
                )
            indices = [found[0][0], found[1][0]]
            return metric or own, indices if metric in (None, own) else indices[::-1]
    return metric or "euclidean", []


def common_metric(of_points: str, of_sites: str) -> str:
    if of_points != of_sites:
        raise InputError(
            f"the points' titles show the metric {of_points}, and the sites' {of_sites}; "
            "use one kind of coordinates, or give one metric for both"
        )
    return of_points


def name_column(
    titles: Sequence[Hashable],
    among: Sequence[int],
    texts: Sequence[int],
    cells_of: Callable[[int], Sequence[str]],
) -> int | None:
    """Return the index of the column with the points' names: the first that tells all points apart.

    `among` are the columns to choose from, and `texts` those of them that hold words. Columns that
    are titled as names come first. Only they may hold numbers, as `site id` does but not
    `site capacity`.
    """

    def is_titled(k: int) -> bool:
        own = words(titles[k])
        may_be_amounts = k not in texts and own and not _LABEL.fullmatch(own[-1])
        return titles[k] == "" or not _NAME_WORDS.isdisjoint(own[-1:] if may_be_amounts else own)

    titled = list(filter(is_titled, among))
    for k in dict.fromkeys([*titled, *texts]):
        cells = cells_of(k)
        if all(cells) and len(set(cells)) == len(cells):
            return k
    if titled:
        k = titled[0]
        counts = Counter(cells_of(k))
        fault = "has an empty cell" if "" in counts else f"repeats {counts.most_common(1)[0][0]!r}"
        log.warning("the points are named by their order, since column %r %s", titles[k], fault)
    return None


def pair_columns(
    titles: Sequence[Hashable],
    are_numbers: Sequence[bool],
    repeats: bool,
    clients: int | None = None,
    sites: int | None = None,
) -> Pairs | None:
    """Return the columns of a long table of distances, or None for a wide one.

    `clients` and `sites` are those that the user has named. `repeats` says whether the first column
    repeats a value. A later column counts as numbers if half of it is, since one spoilt cell must
    not make it the sites' names.
    """
    numeric = [k for k in range(len(titles)) if are_numbers[k] and k not in (clients, sites)]
    distances = _titled(_DISTANCE, titles, numeric)
    texts = [k for k in range(len(titles)) if k not in numeric]
    # Beside several columns of numbers, a second one of text may be a wide table's notes.
    may_be_notes = len(numeric) > 1 and not (distances or _titled(_SITE, titles, texts[1:]))
    has_two_names = len(texts) > 1 and not (may_be_notes and clients is None and sites is None)
    is_titled = any(_are_long_titles(titles, k) for k in distances)
    is_long = has_two_names or (len(distances) == 1 and (is_titled or repeats))
    if len(titles) < 3 or not (is_long or (repeats and not are_numbers[0])):
        return None
    distances = distances or (numeric[-1:] if len(titles) == 3 else numeric)
    if len(distances) != 1:
        some = " or ".join(repr(titles[k]) for k in distances[:3]) or "none"
        raise InputError(f"which column has the distances: {some}? Leave the others out")
    return _sides(titles, numeric, distances[0], clients, sites)


def _sides(
    titles: Sequence[Hashable],
    numeric: list[int],
    distances: int,
    clients: int | None,
    sites: int | None,
) -> Pairs:
    """Find the clients and the sites that the user hasn't named: by title, or else by order."""
    free = [k for k in range(len(titles)) if k not in (clients, sites, distances)]
    of_sites, of_clients = (set(_titled(side, titles, free)) for side in (_SITE, _CLIENT))
    if sites is None and len(of_sites - of_clients) == 1:
        (sites,) = of_sites - of_clients
    demand_is_a_number = _titled(_DEMAND, titles, numeric)  # and so no client's name
    if clients is None and len(of_clients - of_sites) == 1 and not demand_is_a_number:
        (clients,) = of_clients - of_sites
    rest = [k for k in free if k not in (clients, sites)]
    lacking = [clients, sites].count(None)
    rest = rest if len(rest) == lacking else [k for k in rest if k not in numeric]
    if lacking and len(rest) != lacking:
        raise InputError("which columns have the clients and the sites? Title them client and site")
    clients = rest.pop(0) if clients is None else clients
    return Pairs(clients, rest[0] if sites is None else sites, distances, is_assumed=lacking == 2)


def _titled(word: re.Pattern[str], titles: Sequence[Hashable], among: Sequence[int]) -> list[int]:
    return [k for k in among if any(map(word.fullmatch, words(titles[k])))]


def _are_long_titles(titles: Sequence[Hashable], distances: int) -> bool:
    """Return whether they name both sides, or are three and the distances' ends in such a word.

    So `travel time` shows a long table, but `Second Avenue` may be a site in a wide one.
    """
    sides = sum(bool(names_a_side(title)) for title in titles)
    ends_so = _DISTANCE.fullmatch(words(titles[distances])[-1])
    return sides >= 2 or bool(len(titles) == 3 and ends_so)
