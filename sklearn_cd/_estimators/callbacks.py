"""The one place that knows `sklearn.callback`, which is new in scikit-learn 1.9."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from sklearn import get_config

from sklearn_cd._typing import Data

try:
    from sklearn.callback import CallbackSupportMixin, with_callbacks
except ImportError:
    CallbackSupportMixin = with_callbacks = None

if TYPE_CHECKING or CallbackSupportMixin is None:

    class CallbackSupport:
        """Gives `set_callbacks` where scikit-learn has it."""

else:

    class CallbackSupport(CallbackSupportMixin):
        # Comes before that of scikit-learn's LogisticRegression, which warns of all but one solver.
        set_callbacks = CallbackSupportMixin.set_callbacks


@dataclass(frozen=True)
class Callbacks:
    """The callbacks of one fit. Without a context there are none."""

    context: Any = None
    #: The estimator and its data, as the hooks at a task's beginning and end receive them.
    at_begin: dict[str, Any] = field(default_factory=dict)
    at_end: dict[str, Any] = field(default_factory=dict)

    @contextmanager
    def tasks(
        self, name: str, attributes: Callable[[], dict[str, Any]] | None = None
    ) -> Iterator[Callable[[], bool]]:
        """Yield a function that ends one task, begins the next, and returns True to ask for a stop.

        `attributes` is only called if a callback wants the model as it now stands. As in
        scikit-learn, the task that was begun last turns out to be empty.
        """
        if self.context is None:
            yield lambda: False
            return
        model = {"reconstruction_attributes": attributes}

        def begin() -> Any:
            task = self.context.subcontext(task_name=name)
            return task.call_on_fit_task_begin(**self.at_begin, **model)

        task = begin()

        def turn() -> bool:
            nonlocal task
            wants_stop = task.call_on_fit_task_end(**self.at_end, **model)
            task = begin()
            return bool(wants_stop)

        yield turn
        task.call_on_fit_task_end(estimator=self.at_end["estimator"])


NO_CALLBACKS = Callbacks()


@contextmanager
def calling_back(estimator: Any, X: Data, y: Data, sample_weight: Data) -> Iterator[Callbacks]:
    """Set the estimator's callbacks up for a fit, and tear them down however it ends."""
    # A context takes a tenth of a small fit, and callbacks can only be in the estimator's state.
    if with_callbacks is None or "callback" not in " ".join(vars(estimator)):
        yield NO_CALLBACKS
        return
    at_begin, at_end = (
        {
            "estimator": estimator,
            "X": X,
            "y": y,
            "metadata": _metadata(estimator, sample_weight, hook),
        }
        for hook in ("on_fit_task_begin", "on_fit_task_end")
    )
    try:
        context = estimator._init_callback_context(max_subtasks=None)
        context.call_on_fit_task_begin(**at_begin)
        yield Callbacks(context, at_begin, at_end)
        context.call_on_fit_task_end(**at_end, reconstruction_attributes={})
    finally:
        # The decorator is the only public way to the teardown.
        with_callbacks(lambda _: None)(estimator)


def _metadata(estimator: Any, sample_weight: Data, hook: str) -> dict[str, Any] | None:
    """From scikit-learn 1.10, routing lets a hook have only what it has requested."""
    if sample_weight is None:
        return None
    metadata = {"sample_weight": sample_weight}
    get_routing = getattr(CallbackSupportMixin, "get_metadata_routing", None)
    if not (get_routing and get_config()["enable_metadata_routing"]):
        return metadata
    return get_routing(estimator).route_params(caller="fit", params=metadata).callback[hook]
