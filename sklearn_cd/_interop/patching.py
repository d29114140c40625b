"""Making scikit-learn's public names give our classes and functions.

scikit-learn imports its own estimators by those same names, often late, so they cannot simply be
rebound. The modules get another type instead, which answers according to who asks.
"""

import inspect
from collections.abc import Callable
from types import ModuleType
from typing import Any

from joblib import register_parallel_backend
from joblib.parallel import BACKENDS

from sklearn_cd._interop.names import COUNTERPARTS, MODULES

#: joblib's backends that start processes.
PROCESS_BACKENDS = ("loky", "multiprocessing")

_plain_backends: dict[str, type] = {}


def patch_sklearn() -> None:
    """Make scikit-learn's public names give the classes and functions of this package.

    It holds for the imports that follow, in this process and in joblib's workers. A name that was
    imported earlier keeps its meaning, and scikit-learn's own code keeps its own classes.

    See Also
    --------
    unpatch_sklearn : Undoes this.

    Examples
    --------
    >>> import sklearn_cd
    >>> sklearn_cd.patch_sklearn()
    >>> from sklearn import linear_model
    >>> linear_model.Lasso is sklearn_cd.Lasso
    True
    >>> sklearn_cd.unpatch_sklearn()
    """
    for module in MODULES:
        module.__class__ = _PatchedModule
    for name in PROCESS_BACKENDS:
        if name in BACKENDS and name not in _plain_backends:
            plain = _plain_backends[name] = BACKENDS[name]
            register_parallel_backend(name, type(plain.__name__, (_PatchingBackend, plain), {}))


def unpatch_sklearn() -> None:
    """Give scikit-learn's public names their own meaning back.

    A name that was imported while :func:`patch_sklearn` held keeps the class of this package.
    """
    for module in MODULES:
        module.__class__ = ModuleType
    while _plain_backends:
        register_parallel_backend(*_plain_backends.popitem())


class _PatchedModule(ModuleType):
    def __getattribute__(self, name: str) -> Any:
        value = super().__getattribute__(name)
        if not (inspect.isclass(value) or inspect.isfunction(value)) or value not in COUNTERPARTS:
            return value
        frame = inspect.currentframe()
        caller = frame.f_back.f_globals.get("__name__") if frame and frame.f_back else None
        is_internal = str(caller).partition(".")[0] in ("sklearn", "sklearn_cd")
        return value if is_internal else COUNTERPARTS[value]


class _PatchingBackend:
    """Patches each worker as it starts. joblib replaces idle workers that started otherwise."""

    def configure(self: Any, *args: Any, **options: Any) -> Any:
        given = getattr(self, "backend_kwargs", {}) | options
        options["initargs"] = (given.get("initializer"), given.get("initargs", ()))
        options["initializer"] = _start_worker
        return super().configure(*args, **options)  # type: ignore[misc]


def _start_worker(initializer: Callable[..., Any] | None, arguments: tuple[Any, ...]) -> None:
    patch_sklearn()
    if initializer is not None:
        initializer(*arguments)
