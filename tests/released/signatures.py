"""Prints the public API of the `viewer` on the path, a line to a name. Run it to write a release's signatures.txt."""

import inspect

import viewer


def signature(function):
    """Names, kinds and defaults. Annotations are left out: they name private aliases."""
    found = inspect.signature(function)
    parameters = [each.replace(annotation=each.empty) for each in found.parameters.values()]
    return str(inspect.Signature(parameters))


def lines():
    for name in viewer.__all__:
        value = getattr(viewer, name)
        if not inspect.isclass(value):
            yield name + (signature(value) if callable(value) else f": {type(value).__name__}")
            continue
        yield f"class {name}({', '.join(base.__name__ for base in value.__bases__)})"
        yield from (f"{name}.{field}" for field in inspect.get_annotations(value))
        for member, held in vars(value).items():
            if not member.startswith("_") or member in ("__enter__", "__exit__"):
                yield f"{name}.{member}{signature(held) if callable(held) else ''}"


if __name__ == "__main__":
    print(*lines(), sep="\n")
