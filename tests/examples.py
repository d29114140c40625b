"""The number of examples that a property test draws."""

import os


def examples(count):
    """Return `count`, times the environment variable SKLEARN_CD_EXAMPLES if it is set."""
    return max(1, round(count * float(os.environ.get("SKLEARN_CD_EXAMPLES", "1"))))
