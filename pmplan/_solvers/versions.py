"""The versions that a result depends on."""

import platform
from importlib.metadata import version

from pmplan._solvers import cbc
from pmplan._version import __version__


def versions(solver: str) -> dict[str, str]:
    found = {"pmplan": __version__, "python": platform.python_version()}
    found |= {package: version(package) for package in ("pulp", "highspy", "numpy", "scipy")}
    return found | ({"cbc": cbc.version()} if solver == "cbc" else {})
