"""The training data on the workers, and the rounds in which the client questions it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import Any

from sklearn_cd._distributed.cluster import fits_in_memory
from sklearn_cd._distributed.layout import Layout
from sklearn_cd._distributed.parts import Parts
from sklearn_cd._distributed.shard import Shard
from sklearn_cd._distributed.specs import DualSpec, Spec, Stored
from sklearn_cd._distributed.survey import Survey


class Chunks:
    """Chunks that are too large to keep are made again from the user's graph in every round."""

    def __init__(self, blocks: Parts, labels: Parts, layout: Layout, survey: Survey) -> None:
        #: The clock's reading at the end of each pass over X. The survey was the first.
        self.round_ends = [perf_counter()]
        self.survey, self.n_chunks = survey, len(blocks)
        shift, shift_first = survey.shift(layout.spec.intercept.is_free)
        self.layout = replace(layout, shift=shift, shift_first=shift_first)
        self.squares = survey.squares(shift, layout.constant)
        self.are_kept = fits_in_memory(survey.n_bytes)
        self._samples = blocks.map(self.layout.samples, labels)
        if self.are_kept and not (blocks.is_resident and survey.is_plain):
            self._samples = self._samples.persist("chunk").bundled()

    def ask(self, question: Callable[..., Any], *specs: Spec, size: int = 0, **rest: Any) -> Any:
        """Return the sum over the chunks of what a method of `Shard` returns.

        `size` counts the numbers in an answer, if they are more than the coefficients.
        """
        answers = self._map(question, specs, rest)
        answer = answers.reduce(question.__name__, _add, size + self.layout.n_coefficients)
        self.round_ends.append(perf_counter())
        return answer

    def store(self, dual: DualSpec) -> Stored:
        stored = Stored(self._map(Shard.dual_values, [dual], {}).persist("dual_values"))
        self.round_ends.append(perf_counter())
        return stored

    def _map(
        self, question: Callable[..., Any], specs: Sequence[Spec], rest: dict[str, Any]
    ) -> Parts:
        needs = {stored.name: stored.parts for spec in specs for stored in spec.needs}
        task = partial(_answer, self.layout, list(needs), question, specs, rest)
        return self._samples.map(task, *needs.values())


def _answer(
    layout: Layout,
    names: Sequence[str],
    question: Callable[..., Any],
    specs: Sequence[Spec],
    rest: dict[str, Any],
    samples: Any,
    *vectors: Any,
) -> Any:
    stored = dict(zip(names, vectors, strict=True))
    return samples and question(Shard(layout, samples, stored), *specs, **rest)


def _add(first: tuple[Any, ...], second: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(None if a is None else a + b for a, b in zip(first, second, strict=True))
