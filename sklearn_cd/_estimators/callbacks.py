"""The one place that knows `sklearn.callback`, which is new in scikit-learn 1.9."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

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
    #: The estimator and its data, as every hook receives them.
    arguments: dict[str, Any] = field(default_factory=dict)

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
        arguments = {**self.arguments, "reconstruction_attributes": attributes}

        def begin() -> Any:
            return self.context.subcontext(task_name=name).call_on_fit_task_begin(**arguments)

        task = begin()

        def turn() -> bool:
            nonlocal task
            wants_stop = task.call_on_fit_task_end(**arguments)
            task = begin()
            return bool(wants_stop)

        yield turn
        task.call_on_fit_task_end(estimator=self.arguments["estimator"])


NO_CALLBACKS = Callbacks()


@contextmanager
def calling_back(estimator: Any, X: Data, y: Data, sample_weight: Data) -> Iterator[Callbacks]:
    """Set the estimator's callbacks up for a fit, and tear them down however it ends."""
    # A context takes a tenth of a small fit, and callbacks can only be in the estimator's state.
    if with_callbacks is None or "callback" not in " ".join(vars(estimator)):
        yield NO_CALLBACKS
        return
    metadata = None if sample_weight is None else {"sample_weight": sample_weight}
    arguments = {"estimator": estimator, "X": X, "y": y, "metadata": metadata}
    try:
        context = estimator._init_callback_context(max_subtasks=None)
        context.call_on_fit_task_begin(**arguments)
        yield Callbacks(context, arguments)
        context.call_on_fit_task_end(**arguments, reconstruction_attributes={})
    finally:
        # The decorator is the only public way to the teardown.
        with_callbacks(lambda _: None)(estimator)
