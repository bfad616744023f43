"""Finding the changes to an interface that a program written against it would notice."""

import math

LOWER = ("minimum", "exclusiveMinimum", "minLength", "minItems")
UPPER = ("maximum", "exclusiveMaximum", "maxLength", "maxItems")


def breaks(old, new):
    yield from Routes(old["openapi"], new["openapi"]).breaks()
    for part in ("library", "commands"):
        for name, parameters in old[part].items():
            if name not in new[part]:
                yield f"{name} is gone"
            elif parameters is not None:
                yield from (f"{name}: {one}" for one in of_signature(parameters, new[part][name]))
    yield from (f"{name} is gone" for name in old["settings"] if name not in new["settings"])


def of_signature(old, new):
    if new is None:
        yield "can no longer be called"
        return
    places = {name: place for place, (name, _, _) in enumerate(new)}
    kept = set()
    for place, (name, kind, default) in enumerate(old):
        nameless = kind == "positional_only" and place < len(new)
        if (found := place if nameless else places.get(name)) is None:
            yield f"{name} is gone"
            continue
        kept.add(found)
        _, new_kind, new_default = new[found]
        if new_kind not in (kind, "positional_or_keyword"):
            yield f"{name} is now {new_kind}"
        elif kind.startswith("positional") and found != place:
            yield f"{name} has moved"
        if default is not None and new_default != default:
            yield f"the default of {name} was {default} and is {new_default}"
    for place, (name, kind, default) in enumerate(new):
        if place not in kept and default is None and not kind.startswith("var"):
            yield f"{name} is new and required"


class Routes:
    """A request that was taken must still be; a reply must still have each field, of its type."""

    def __init__(self, old, new):
        self.old, self.new = old, new

    def breaks(self):
        for path, operations in self.old["paths"].items():
            for method, old in operations.items():
                place = f"{method.upper()} {path}"
                if (new := self.new["paths"].get(path, {}).get(method)) is None:
                    yield f"{place} is gone"
                else:
                    yield from self.of_operation(place, old, new)

    def of_operation(self, place, old, new):
        if old["operationId"] != new["operationId"]:
            yield f"{place} has another operationId"
        yield from self.of_schema(place, as_object(old), as_object(new), sent=True)
        before, after = bodies(old), bodies(new)
        for key, schema in before.items():
            if key not in after:
                yield f"{place} {key} is gone"
            else:
                yield from self.of_schema(f"{place} {key}", schema, after[key], "request" in key)
        if new.get("requestBody", {}).get("required") and "requestBody" not in old:
            yield f"{place} needs a body"

    def of_schema(self, place, old, new, sent):
        """Match each form that the sender may use with one that the receiver knows."""
        olds, news = forms(self.old, old), forms(self.new, new)
        pairs = [[(a, b) for b in news] for a in olds] if sent else []
        for candidates in pairs or [[(a, b) for a in olds] for b in news]:
            tries = (list(self.of_form(place, *pair, sent)) for pair in candidates)
            yield from min(
                tries, key=lambda found: (f"{place} has another type" in found, len(found))
            )

    def of_form(self, place, old, new, sent):
        given, taken = (old, new) if sent else (new, old)
        types = (given.get("type"), taken.get("type"))
        if types[1] not in (None, types[0]) and types != ("integer", "number"):
            yield f"{place} has another type"
            return
        if sent:
            yield from (f"{place} {change}" for change in narrowed(old, new))
        elif lost := set(old.get("required", [])) - set(new.get("required", [])):
            yield f"{place} may lack {sorted(lost)}"
        for name, schema in old.get("properties", {}).items():
            if name not in new.get("properties", {}):
                yield f"{place}.{name} is gone"
            else:
                yield from self.of_schema(f"{place}.{name}", schema, new["properties"][name], sent)
        for part in ("items", "additionalProperties"):
            if isinstance(old.get(part), dict) and isinstance(new.get(part), dict):
                yield from self.of_schema(f"{place}[]", old[part], new[part], sent)


def narrowed(old, new):
    if added := set(new.get("required", [])) - set(old.get("required", [])):
        yield f"now requires {sorted(added)}"
    if "enum" in new and not set(old.get("enum", [object()])) <= set(new["enum"]):
        yield "takes fewer values"
    if old.get("default") is not None and old["default"] != new.get("default"):
        yield "has another default"
    if new.get("pattern") not in (None, old.get("pattern")):
        yield "has another pattern"
    raised = any(new.get(key, -math.inf) > old.get(key, -math.inf) for key in LOWER)
    if raised or any(new.get(key, math.inf) < old.get(key, math.inf) for key in UPPER):
        yield "has a narrower range"


def forms(document, schema):
    """Return a schema's alternatives, with references followed."""
    rest = {key: value for key, value in schema.items() if key not in ("$ref", "anyOf", "oneOf")}
    if "$ref" in schema:
        inner = [document["components"]["schemas"][schema["$ref"].rpartition("/")[2]]]
    elif not (inner := schema.get("anyOf") or schema.get("oneOf")):
        return [schema | {"enum": [schema["const"]]} if "const" in schema else schema]
    return [form | rest for one in inner for form in forms(document, one)]


def as_object(operation):
    parameters = operation.get("parameters", [])
    return {
        "properties": {one["name"]: one["schema"] for one in parameters},
        "required": [one["name"] for one in parameters if one.get("required")],
    }


def bodies(operation):
    parts = operation["responses"] | {"request": operation.get("requestBody")}
    return {
        f"{name} {media}": body.get("schema", {})
        for name, part in parts.items()
        if part is not None
        for media, body in part.get("content", {"empty": {}}).items()
    }
