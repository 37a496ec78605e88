"""Write api.md and commands.md from the code, and list the names that the tests pin."""

import dataclasses
import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import typer.main

import fancast
from fancast.cli.main import app

_NOTICE = "<!-- Written by docs/reference.py: run `make format`. -->"


def public_objects(module: ModuleType = fancast) -> Iterator[tuple[str, Any]]:
    """Every public function and class by its full name; a module's own come before its modules'."""
    members = [(f"{module.__name__}.{name}", getattr(module, name)) for name in module.__all__]
    members.sort(
        key=lambda pair: (inspect.ismodule(pair[1]), not inspect.isfunction(pair[1]), pair[0])
    )
    for name, member in members:
        if inspect.ismodule(member):
            yield from public_objects(member)
        else:
            yield name, member


def class_members(kind: type) -> Iterator[tuple[str, Any]]:
    """Methods and properties. A model's methods are those of the contract, listed there."""
    if issubclass(kind, BaseException):
        return
    base = fancast.contract.Model
    inherited = dir(base) if issubclass(kind, base) and kind is not base else []
    for member, value in inspect.getmembers_static(kind):
        is_method = isinstance(value, classmethod | property) or inspect.isfunction(value)
        if is_method and not member.startswith("_") and member not in inherited:
            yield member, value if isinstance(value, property) else getattr(kind, member)


def parameters(function: Any) -> list[inspect.Parameter] | None:
    """None for what users do not call: a property, an error or a class that fancast builds."""
    if isinstance(function, property) or (
        inspect.isclass(function) and issubclass(function, BaseException)
    ):
        return None
    found = [one for one in inspect.signature(function).parameters.values() if one.name != "self"]
    if any(one.name.startswith("_") for one in found):
        return None
    return [one.replace(annotation=one.empty) for one in found]


def commands() -> Iterator[tuple[str, Any]]:
    def below(name: str, command: Any) -> Iterator[tuple[str, Any]]:
        for word, child in getattr(command, "commands", {}).items():
            yield from below(f"{name} {word}", child)
        if not hasattr(command, "commands"):
            yield name, command

    return below("fancast", typer.main.get_command(app))


def pinned_names() -> list[str]:
    """One line for each thing that a program may rely on, so that additions change no line."""
    lines = []
    for name, member in public_objects():
        inner = class_members(member) if inspect.isclass(member) else ()
        if dataclasses.is_dataclass(member):
            fields = (field.name for field in dataclasses.fields(member))
            lines += [f"{name}.{field}" for field in fields if not field.startswith("_")]
        for full, function in [(name, member), *((f"{name}.{key}", one) for key, one in inner)]:
            lines.append(full)
            for place, one in enumerate(parameters(function) or ()):
                positional = one.kind in (one.POSITIONAL_ONLY, one.POSITIONAL_OR_KEYWORD)
                lines.append(f"{full}({place if positional else '*'}: {one})")
    for name, command in commands():
        for one in command.params:
            lines += [f"{name} {flag}" for flag in (*one.opts, *one.secondary_opts)]
    return sorted(set(lines))


def _entry(name: str, member: Any, level: int) -> str:
    found = parameters(member)
    call = "" if found is None else str(inspect.Signature(found))
    text = inspect.getdoc(member) or ""
    if text.startswith(f"{getattr(member, '__name__', '')}("):
        text = ""
    text = re.sub(r"\n {8}", " ", text)
    text = re.sub(r"^(Args|Attributes):\n", "", text, flags=re.M)
    text = re.sub(r"^    (\w+): ", r"- `\1`: ", text, flags=re.M)
    signature = f"`{name.rpartition('.')[2]}{call}`\n\n" if call else ""
    return f"{'#' * level} {name.removeprefix('fancast.')}\n\n{signature}{text}".rstrip()


def api_page() -> str:
    parts = ["# API reference", _NOTICE, "Every name is an attribute of `fancast`."]
    for name, member in public_objects():
        parts.append(_entry(name, member, 2))
        if inspect.isclass(member):
            parts += [_entry(f"{name}.{key}", one, 3) for key, one in class_members(member)]
    return "\n\n".join(parts) + "\n"


def commands_page() -> str:
    parts = ["# Command reference", _NOTICE]
    parts.append(
        "At a terminal a result is a readable table; piped, it is CSV at full precision. What was "
        "inferred,\nprogress and warnings go to standard error. [Fits](fits.md#failures-and-notes) "
        "lists the exit statuses."
    )
    first_seen: dict[tuple[str, str], str] = {}
    for name, command in commands():
        rows, shared = [], {}
        for one in command.params:
            flags = " / ".join([*one.opts, *one.secondary_opts])
            shown = (
                f"{flags} {one.metavar or ''}".strip()
                if flags[0] == "-"
                else one.metavar or flags.upper()
            )
            default = f" Default: {one.default}." if type(one.default) in (int, float, str) else ""
            owner = first_seen.setdefault((shown, one.help or ""), name)
            if owner != name and flags[0] == "-":
                shared.setdefault(owner, []).append(f"`{one.opts[0]}`")
            else:
                rows.append(f"| `{shown.replace('|', ' or ')}` | {one.help or ''}{default} |")
        parts += [
            f"## {name}",
            command.help,
            "\n".join(["| Argument | Meaning |", "|---|---|", *rows]),
        ]
        parts += [f"As for `{owner}`: {', '.join(flags)}." for owner, flags in shared.items()]
    return "\n\n".join(parts) + "\n"


PAGES = {"api.md": api_page, "commands.md": commands_page}

if __name__ == "__main__":
    for page, write in PAGES.items():
        Path(__file__).with_name(page).write_text(write(), encoding="utf-8")
