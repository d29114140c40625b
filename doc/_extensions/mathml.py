"""Renders formulas as MathML, which browsers show without a script from the network."""

import re

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml


def convert(latex, as_block):
    if re.search(r"\\frac *\d", latex):
        raise ValueError(f"docutils misreads a fraction without braces: {latex}")
    # docutils lacks some of the commands that size a bracket, and browsers size brackets anyway.
    return tex2mathml(re.sub(r"\\[bB]igg?[lr]?\b", "", latex), as_block=as_block)


def visit_inline(translator, node):
    translator.body.append(convert(node.astext(), as_block=False))
    raise nodes.SkipNode


def visit_block(translator, node):
    formulas = [convert(part, as_block=True) for part in node.astext().split("\n\n") if part]
    translator.body += [translator.starttag(node, "div", CLASS="math"), *formulas, "</div>"]
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (visit_inline, None), (visit_block, None))
    return {"parallel_read_safe": True}
