"""Sphinx configuration. Neither the build nor the pages use a network."""

import sys
import warnings
from pathlib import Path

from sklearn.exceptions import ConvergenceWarning

import sklearn_cd

sys.path.append(str(Path(__file__).parent / "_extensions"))

project = "sklearn-cd"
project_copyright = "the sklearn-cd developers"
release = sklearn_cd.__version__

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.doctest",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
    "mathml",
    "docstring_links",
]
exclude_patterns = ["_build", "_templates"]
templates_path = ["_templates"]
default_role = "code"
smartquotes = False

html_theme = "furo"
html_title = f"sklearn-cd {release}"
html_math_renderer = "mathml"
html_static_path = ["_static"]
html_css_files = ["manual.css"]

autodoc_typehints = "none"
numpydoc_show_class_members = False
numpydoc_class_members_toctree = False
doctest_global_setup = "import matplotlib; matplotlib.use('agg')"

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "auto_examples",
    "filename_pattern": r"\.py$",
    "ignore_pattern": r"[/\\]_[^/\\]*\.py$|^_",
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
    "write_computation_times": False,
}
# An example that does not converge fails the build, unless it says that it expects as much.
warnings.simplefilter("error", ConvergenceWarning)
