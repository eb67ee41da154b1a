"""Describes the public interface of whichever release is installed, from the release itself.

With a release's Python, in its checkout: python surface.py > interface-VERSION.json
"""

import dataclasses
import inspect
import json
from pathlib import Path

import click
import yaml

import prtkq_daemon
import prtkq_stream
from prtkq_daemon.monitoring.metrics import Metrics
from prtkq_daemon.protocol.shard import Shard
from prtkq_stream.cli.main import main

DUNDERS = ("__enter__", "__aenter__", "__contains__", "__len__")
CONSTRAINTS = ("type", "const", "enum", "default", "required", "minimum", "maximum")


def python_names():
    """For each class and member: its parameters, its bases, or its value."""
    names = {}
    for package in (prtkq_stream, prtkq_daemon):
        for name in package.__all__:
            kind, qualified = getattr(package, name), f"{package.__name__}.{name}"
            if issubclass(kind, Exception):
                bases = [base.__name__ for base in kind.__mro__]
                names[qualified] = {"bases": bases, "code": kind.code}
                continue
            # An Index is made by `open`.
            names[qualified] = {} if name == "Index" else {"parameters": parameters(kind)}
            for member in dir(kind):
                if not member.startswith("_") or member in DUNDERS:
                    names[f"{qualified}.{member}"] = facts_of(getattr(kind, member))
            for field in dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ():
                names[f"{qualified}.{field.name}"] = {}
    return names


def facts_of(member):
    if not inspect.isroutine(member):
        return {}
    return {"parameters": parameters(member), "async": inspect.iscoroutinefunction(member)}


def parameters(function):
    return [
        " ".join([p.kind.name, p.name, *([] if p.default is p.empty else [spelled(p.default)])])
        for p in inspect.signature(function).parameters.values()
    ]


def spelled(default):
    return "a-function" if callable(default) else repr(default)


def flags(command=main, path="prtkq"):
    found = {path: {}}
    for parameter in command.params:
        facts = parameter.to_info_dict()
        default = facts["default"]
        names = parameter.opts if isinstance(parameter, click.Option) else [parameter.name]
        for name in names:
            found[f"{path} {name}"] = {
                "required": facts["required"],
                "takes": "nothing" if facts.get("is_flag") else "a value",
                "repeats": facts["multiple"] or facts["nargs"] < 0,
                "choices": list(facts["type"].get("choices", ())),
                "default": default if isinstance(default, str | int | float) else None,
                "variable": facts["envvar"],
            }
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            found |= flags(command.get_command(context, name), f"{path} {name}")
    return found


def metrics():
    families = Metrics(Shard(0, 1), "replica").registry.collect()
    return {
        family.name: {
            "type": family.type,
            "series": sorted(
                series(sample, family.type)
                for sample in family.samples
                if not sample.name.endswith("_created")
            ),
        }
        for family in families
        if family.name.startswith("prtkq_")
    }


def series(sample, kind):
    labels = [name if kind == "info" else f"{name}={v}" for name, v in sample.labels.items()]
    return " ".join([sample.name, *sorted(labels)])


def messages(description):
    """Every member of each topic's first message, with what is promised of it."""
    spec = yaml.safe_load(description.read_text())
    found = {}

    def visit(node, path):
        while "$ref" in node:
            steps, node = node["$ref"].split("/")[1:], spec
            for step in steps:
                node = node[step]
        facts = found.setdefault(path, [])
        for name in (name for name in CONSTRAINTS if name in node):
            values = node[name] if isinstance(node[name], list) else [node[name]]
            facts += [f"{name} {value}" for value in values]
        for part in (*node.get("allOf", ()), *node.get("oneOf", ())):
            visit(part, path)
        members = node.get("properties", {}) | {
            name: node[name] for name in ("payload", "headers", "items") if name in node
        }
        for name, member in members.items():
            visit(member, f"{path} {name}")

    for channel in spec["channels"].values():
        visit(next(iter(channel["messages"].values())), channel["address"])
    return found


def surface(checkout):
    return {
        "python": python_names(),
        "flags": flags(),
        "metrics": metrics(),
        "messages": messages(checkout / "docs/asyncapi.yaml"),
    }


if __name__ == "__main__":
    sections = [
        f'"{section}": {{\n'
        + ",\n".join(f" {json.dumps(name)}: {json.dumps(facts)}" for name, facts in rows.items())
        + "\n}"
        for section, rows in surface(Path.cwd()).items()
    ]
    print("{" + ",\n".join(sections) + "}")
