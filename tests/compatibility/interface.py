"""What programs can rely on: routes, the library's signatures, commands and settings.

    python -m tests.compatibility.interface

writes releases/FORMAT/interface.json for the Exuberance that Python imports, unless that breaks
a snapshot of an earlier release. The snapshot of its own format is replaced with --replace.
"""

import dataclasses
import inspect
import json
import sys
from pathlib import Path

import typer.main
from alembic.script import ScriptDirectory

import exuberance
from exuberance_server import cli
from exuberance_server.app import create_app
from exuberance_server.assets import asset_folder
from exuberance_server.settings import Settings
from tests.compatibility.breaks import breaks

RELEASES = Path(__file__).parent / "releases"
PROSE = {"description", "summary", "title", "examples", "tags", "info"}


def interface():
    openapi = create_app(Settings(host="127.0.0.1"), None).openapi()
    return {
        "openapi": without_prose(openapi),
        "library": dict(members("exuberance", exuberance)),
        "commands": dict(commands("exuberance", typer.main.get_command(cli.app))),
        "settings": sorted(Settings.model_fields),
    }


def without_prose(node, are_names=False):
    if isinstance(node, list):
        return [without_prose(item) for item in node]
    if not isinstance(node, dict):
        return node
    return {
        key: without_prose(value, key == "properties" and not are_names)
        for key, value in node.items()
        if are_names or key not in PROSE
    }


def members(path, thing):
    """Yield each public name with its parameters, or with None if it cannot be called."""
    if inspect.ismodule(thing):
        defined = (name for name, one in vars(thing).items() if is_from(one, thing.__name__))
        names = getattr(thing, "__all__", [name for name in defined if not name.startswith("_")])
    elif inspect.isclass(thing) and is_from(thing, "exuberance"):
        ours = [base for base in thing.__mro__ if is_from(base, "exuberance")]
        names = {name for base in ours for name in [*vars(base), *inspect.get_annotations(base)]}
        names = [name for name in names if not name.startswith("_")]
    else:
        names = []
    for name in sorted(names):
        member = getattr(thing, name, None)
        is_field = dataclasses.is_dataclass(thing) and name in thing.__dataclass_fields__
        yield f"{path}.{name}", None if is_field else parameters(member)
        if inspect.ismodule(thing):
            yield from members(f"{path}.{name}", member)


def is_from(thing, package):
    return str(getattr(thing, "__module__", "")).startswith(package)


def parameters(member):
    """Each is its name, its kind, and its default as text, or None if it has none."""
    try:
        found = inspect.signature(member).parameters.values()
    except (TypeError, ValueError):
        return None
    return [
        [one.name, one.kind.name.lower(), None if one.default is one.empty else spelt(one.default)]
        for one in found
    ]


def spelt(default):
    return getattr(default, "__qualname__", None) or repr(default)


def commands(path, command):
    """Describe a command as a function, with its arguments by position and its flags by name."""
    found = []
    for one in command.params:
        default = None if one.required else repr(one.default)
        if one.param_type_name == "argument":
            found.append([one.name, "positional_only", default])
            continue
        flags = [*one.opts, *one.secondary_opts]
        choices = one.type_descriptor.choices or []
        found += [[flag, "keyword_only", default] for flag in flags]
        found += [[f"{flags[0]} {choice}", "keyword_only", ""] for choice in choices]
    yield path, found
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(f"{path} {name}", inner)


def snapshots():
    return sorted(RELEASES.glob("*/interface.json"))


def main():
    head = ScriptDirectory(str(asset_folder("migrations"))).get_current_head()
    file, present = RELEASES / head / "interface.json", interface()
    for snapshot in snapshots():
        binding = snapshot < file or (snapshot == file and "--replace" not in sys.argv)
        if binding and (broken := list(breaks(json.loads(snapshot.read_text()), present))):
            sys.exit("\n".join([f"Not written, since this breaks {snapshot}:", *broken]))
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(in_lines(present) + "\n")
    print(f"Wrote {file}")


def in_lines(node, key=""):
    """Give each route, schema, function and command a line, so that changes can be read."""
    if key not in ("", "openapi", "paths", "components", "schemas", "library", "commands"):
        return json.dumps(node, sort_keys=True)
    if not isinstance(node, dict):
        return json.dumps(node)
    lines = (f"{json.dumps(name)}: {in_lines(node[name], name)}" for name in sorted(node))
    return "{\n" + ",\n".join(lines) + "\n}"


if __name__ == "__main__":
    main()
