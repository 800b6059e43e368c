"""What the titles in a table of points or of distances mean."""

import re
from collections.abc import Hashable, Iterable, Sequence

from jaxbaoa.vocabulary.titles import labels_costs, role
from jaxbaoa.vocabulary.units import Unit, unit_named

# The words in the titles of x and of y, for each metric.
AXES = {
    "haversine": ({"longitude", "lon", "long", "lng"}, {"latitude", "lat"}),
    "euclidean": ({"x", "easting", "xcoord"}, {"y", "northing", "ycoord"}),
}
DISTANCE = re.compile(
    r"dist(ance)?s?|time|duration|length|min(ute)?s?|sec(ond)?s?|hours?|km|miles|met(re|er)s"
)
SIDES = {
    "clients": re.compile(r"(client|customer|demand|point|element|item|town|village|block|zone)s?"),
    "sites": re.compile(r"(site|facilit(y|ie)|candidate|depot|station|set|warehouse)s?"),
}
WEIGHT = re.compile(r"(?i)population|pop|people|weights?|demands?")
NO_PLACE = re.compile(rf"{WEIGHT.pattern}|costs?|lat(itude)?|lon(gitude)?")
_LABEL = re.compile(  # words for places that may be on either side
    r"name|id|index|no|nr|number|code|zip|postcode|geoid|from|to|origin|destination|place|stores?"
)
_NAME_WORDS = {"name", "id", "label", "site", "set", "element", "point", "client", "geoid"}


def words(title: Hashable) -> list[str]:
    """Return the words of a title such as `SiteName` or `drive_time (min)`, in lower case."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", str(title))]


def has_word(title: Hashable, word: re.Pattern[str]) -> bool:
    return any(map(word.fullmatch, words(title)))


def stands_for_places(title: Hashable) -> bool:
    """Return whether a title stands for a list of places, as `Site name` and `from/to` do.

    `Site 1` and `Village Hall` don't: each is one place.
    """
    own, kinds = words(title), [*SIDES.values(), _LABEL]
    are_usual = all(any(kind.fullmatch(word) for kind in kinds) for word in own)
    return bool(own) and are_usual and not re.search(r"\d", str(title))


def side_of(title: Hashable) -> str | None:
    """Return whether a title such as `Depot name` stands for the "sites" or the "clients"."""
    first = words(title)[0] if stands_for_places(title) else ""
    return next((side for side, word in SIDES.items() if word.fullmatch(first)), None)


def is_for_names(title: Hashable, has_text: bool) -> bool:
    """Return whether a title stands for names. Numbers may be, as `site id` but not `site size`."""
    own = words(title)
    may_be_amounts = not has_text and own and not _LABEL.fullmatch(own[-1])
    return title == "" or not _NAME_WORDS.isdisjoint(own[-1:] if may_be_amounts else own)


def may_be_costs(title: Hashable, cells: Iterable[object]) -> bool:
    """Return whether a title may stand for the sites' costs. `Weight` can't: it is a client's."""
    return labels_costs(str(title), map(str, cells)) and not str(title).lower().startswith("weight")


def says_cost(title: Hashable) -> bool:
    """Return whether a title is plainly the cost, as `Cost (EUR)` is and `House price` is not."""
    return role(str(title)) == "cost" and words(title)[0].startswith("cost")


def unit_of(title: Hashable) -> Unit | None:
    """Return the unit with which a title ends, as in `Miles` or `time_s`."""
    own = words(title)
    return unit_named(own[-1]) if own and len("".join(own)) > 1 else None


def axes_among(titles: Sequence[Hashable], metric: str | None) -> tuple[str, list[list[int]]]:
    """Find the metric that titles suggest, and the indices of all that may be its x and its y.

    A given `metric` decides between two pairs of titles. If there is no pair, the list is empty.
    """
    for own in sorted(AXES, key=lambda own: own != metric):
        found = [[k for k, x in enumerate(titles) if axis & set(words(x))] for axis in AXES[own]]
        if all(found) and found[0] != found[1]:
            return own, found
    return "", []


def are_a_series(names: Sequence[Hashable]) -> bool:
    """Return whether names go like `S1, S2, S3` or `A, B, C`, so that all are of one kind.

    Two such names may still be coordinates, as `X1, X2` and `U, V` are.
    """
    texts = list(map(str, names))
    if set(map(len, texts)) == {1} and "".join(texts).upper() in "ABCDEFGHIJKLMNOPQRST":
        return True
    stems = {re.sub(r"\d+|(?<=[ _])[A-Z]$", "#", text) for text in texts}
    return len(stems) == 1 and (len(texts) > 2 or has_word(texts[0], SIDES["sites"]))


def odd_one_out(names: Sequence[Hashable]) -> Hashable | None:
    """Return the first or the last name, if all others are written in one way and it is not."""

    def form(name: Hashable) -> tuple[bool, bool]:
        return str(name)[:1].islower(), any(map(str.isdigit, str(name)))

    if len(names) < 3:
        return None
    for name, others in (names[-1], names[:-1]), (names[0], names[1:]):
        if len(forms := set(map(form, others))) == 1 and form(name) not in forms:
            return name
    return None
