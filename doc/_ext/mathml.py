"""Write equations as MathML, which browsers typeset with no script and no network."""

import re

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml


def setup(app):
    app.add_html_math_renderer("mathml", (_inline, None), (_block, None))
    return {"parallel_read_safe": True}


def _mathml(node, as_block):
    """Convert an equation, with the space after a function's name that Chromium leaves out."""
    tex = re.sub(r"\\(ln|det)\b(?!\s*(\(|\\left|\\big))", r"\\\1\\,", node.astext())
    return tex2mathml(tex, as_block)


def _inline(translator, node):
    translator.body.append(_mathml(node, as_block=False))
    raise nodes.SkipNode


def _block(translator, node):
    translator.body.append(f'<div class="equation">{_mathml(node, as_block=True)}</div>')
    raise nodes.SkipNode
