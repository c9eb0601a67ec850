"""Branches, loops and variables that act when a kernel runs."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from viewer.software.jit.function import writing
from viewer.software.jit.values import Operand, Value, alike, as_value


class Variable:
    """Carries a value out of a branch or round a loop. It keeps the type of its first value."""

    def __init__(self, first: Operand) -> None:
        self._like = as_value(first)
        self._slot = writing.get().reserve(self._like.type)
        self.set(first)

    def get(self) -> Value:
        return self._like.made_by(f"load {self._like.type}, ptr {self._slot}")

    def set(self, value: Operand) -> None:
        writing.get().do(f"store {alike(self._like, value)[1]}, ptr {self._slot}")

    def add(self, amount: Operand) -> None:
        self.set(self.get() + amount)


@contextmanager
def when(condition: Value) -> Iterator[None]:
    function = writing.get()
    then, after = function.name(), function.name()
    function.do(f"br {condition}, label {then}, label {after}")
    function.begin(then)
    yield
    function.do(f"br label {after}")
    function.begin(after)


def either(condition: Value, usual: Callable[[], list[Value]], rare: Callable[[], list[Value]]) -> list[Value]:
    """The values of `usual` if the condition holds, else those of `rare`. Only one of them runs."""
    function = writing.get()
    labels, after = (function.name(), function.name()), function.name()
    function.do(f'br {condition}, label {labels[0]}, label {labels[1]}, !prof !{{!"branch_weights", i32 99, i32 1}}')
    arrivals = []
    for label, branch in zip(labels, (usual, rare), strict=True):
        function.begin(label)
        values, end = branch(), function.name()
        function.do(f"br label {end}")
        function.begin(end)
        function.do(f"br label {after}")
        arrivals.append([(value, end) for value in values])
    function.begin(after)
    return [
        a.made_by(f"phi {a.type} [{a.name}, {i}], [{b.name}, {j}]") for (a, i), (b, j) in zip(*arrivals, strict=True)
    ]


@contextmanager
def repeat_while(condition: Callable[[], Value]) -> Iterator[None]:
    function = writing.get()
    test = function.name()
    function.do(f"br label {test}")
    function.begin(test)
    with when(condition()):
        yield
        function.do(f"br label {test}")
        function.begin(function.name())


def loop(start: int | Value, stop: int | Value, step: int = 1) -> Iterator[Value]:
    """Like `range`. Python goes through the body once, so `break` and `continue` have no place in it."""
    counter = Variable(start)
    with repeat_while(lambda: counter.get() < stop):
        yield counter.get()
        counter.add(step)


def call(address: Value, *arguments: object) -> None:
    """Call another kernel."""
    function = writing.get()
    function.do(f"call void {function.let(f'inttoptr {address} to ptr')}({', '.join(map(str, arguments))})")
