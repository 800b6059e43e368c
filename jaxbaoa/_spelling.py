"""How a message names an option: as a flag on the command line, and as an argument in Python."""

from contextvars import ContextVar

on_command_line = ContextVar("on_command_line", default=False)

_TAKE_USERS_TEXT = ("skip", "costs")


def spell(name: str, value: object = None) -> str:
    """Spell an option of `load`, such as `--sets down` or `sets='down'`. The value is optional."""
    if not on_command_line.get():
        return f"{name}=..." if value is None else f"{name}={value!r}"
    flag = name.replace("_", "-")
    if value is False:
        return f"--no-{flag}"
    if value is None or value is True:
        return f"--{flag}"
    return f"--{flag} {value!r}" if name in _TAKE_USERS_TEXT else f"--{flag} {value}"
