"""Plain Jupyter notebooks, made from the book's MyST pages.

The names here are those that a notebook's first cell imports. Readers keep their
notebooks, so these keep working. The rest of the package is internal.
"""

from adoptlib.notebooks.kernel import prose, start

__all__ = ["prose", "start"]
