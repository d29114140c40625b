"""Shows as plain text what looks like a link in a docstring, but has no target in this manual."""

import re


def unlink_inherited(app, env, node, content):
    """Inherited docstrings refer to scikit-learn's guide and glossary."""
    return content if "docstring of sklearn." in (node.source or "") else None


def unlink_shapes(app, what, name, target, options, lines):
    """A shape may name a fitted attribute, whose last underscore would make it a link."""
    for index, line in enumerate(lines):
        if field := re.fullmatch(r"(\w+ : )(.*)", line):
            lines[index] = field[1] + re.sub(r"_\b", r"\\_", field[2])


def setup(app):
    app.connect("missing-reference", unlink_inherited)
    app.connect("autodoc-process-docstring", unlink_shapes, priority=100)
    return {"parallel_read_safe": True}
