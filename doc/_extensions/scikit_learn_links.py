"""Inherited docstrings refer to scikit-learn's guide and glossary. Show those as plain text."""


def as_text(app, env, node, content):
    is_inherited = "docstring of sklearn." in (node.source or "")
    return content if is_inherited else None


def setup(app):
    app.connect("missing-reference", as_text)
    return {"parallel_read_safe": True}
