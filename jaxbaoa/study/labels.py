"""A short label for each variant of a study, made of the settings in which the variants differ."""

from collections import Counter
from collections.abc import Iterable, Mapping

from jaxbaoa.options import OPTIONS, Values, binarization
from jaxbaoa.study.variants import Notes

_NAMED = ("preset", "move", "transfer", "rule", "selector")


def labels(variants: Mapping[str, tuple[Values, Notes]]) -> dict[str, str]:
    """The labels, by the variants' keys. No two are equal."""
    shown = {key: {**own, **notes.names} for key, (own, notes) in variants.items()}
    live = {
        key: {
            name: x for name, x in shown[key].items() if name not in (*notes.inert, *notes.implied)
        }
        for key, (_, notes) in variants.items()
    }
    found = {key: _label(own, list(live.values()), variants[key][1]) for key, own in live.items()}
    # One name for two built-in operators, or inert options that an earlier release told apart.
    counts = Counter(found.values())
    return {key: f"{x} settings={key}" if counts[x] > 1 else x for key, x in found.items()}


def _label(own: Values, everyone: list[Values], notes: Notes) -> str:
    differing = [name for name in _NAMED if name in own and _varies(name, everyone)]
    words = [own[name] for name in ("preset", "move") if name in differing]
    same_preset = [other for other in everyone if other["preset"] == own["preset"]]
    some_select = any("selector" in other for other in same_preset)
    if some_select or {"transfer", "rule"} & set(differing) or ("rule" in own and not words):
        words += filter(None, [binarization(own)])
    words = words or [own["preset"]]
    # Among these, a difference in `code` means an edit. Elsewhere the label already explains it.
    shaping = (*_NAMED, "repair", "prune", "improve", "population", *notes.static)
    same_code = [
        other
        for other in same_preset
        if all(other.get(name) == own.get(name) for name in shaping)
        and other.keys() - OPTIONS.keys() == own.keys() - OPTIONS.keys()
    ]
    for name, value in own.items():
        if name not in _NAMED and _varies(name, same_code if name == "code" else same_preset):
            words.append(f"{name}={value}")
    return " ".join(words)


def _varies(name: str, among: Iterable[Values]) -> bool:
    """An operator's option that a variant lacks is inert there. Any other has its default."""
    only_if_had = name in _NAMED or (name in OPTIONS and OPTIONS[name].for_operators)
    return len({other.get(name) for other in among if name in other or not only_if_had}) > 1
