"""A compiled function as Python calls it. Its arguments and results cross in words of eight bytes."""

import ctypes
import hashlib
import os
import struct
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property, update_wrapper
from pathlib import Path
from typing import Any

import numpy as np

from viewer.core.compiler import memory
from viewer.core.compiler.memory import Place
from viewer.core.compiler.numbers import cast
from viewer.core.compiler.translate import call
from viewer.core.compiler.types import (
    BOOL,
    FLOAT,
    INT,
    NONE,
    ArrayType,
    TupleType,
    Type,
    UnsupportedError,
    Value,
    constant,
    element,
    kind,
    tuple_of,
)
from viewer.core.compiler.writer import Module, Writer

_DATA, _SHAPE, _STRIDES = (object.__basicsize__ + 8 * word for word in (0, 2, 3))
"""Where an ndarray has these pointers, by NumPy's C interface. Asking for them from Python would slow every call."""
_WORDS = {"b": (INT, "q"), "i": (INT, "q"), "u": ("u8", "Q"), "f": (FLOAT, "d")}
_NUMBA_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


class Kernel:
    """It is compiled when it is first called with each set of types. What is outside the subset goes to numba."""

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self.source = function
        self._entries: dict[object, Callable[[list[Any]], Any] | None] = {}
        self._compiling = threading.Lock()

    def __call__(self, *arguments: Any) -> Any:
        words: list[Any] = []
        key = _flatten(arguments, words)
        if key not in self._entries:
            with self._compiling:
                if key not in self._entries:
                    self._entries[key] = self._compile(arguments)
        entry = self._entries[key]
        return entry(words) if entry else self._by_numba(*arguments)

    def _compile(self, arguments: tuple[Any, ...]) -> Callable[[list[Any]], Any] | None:
        choice = os.environ.get("TEXELSCOPE_COMPILER")
        try:
            return None if choice == "numba" else _entry(self.source, _type_of(arguments))
        except UnsupportedError:
            if choice == "direct":
                raise
            return None

    @cached_property
    def _by_numba(self) -> Any:
        import numba

        # numba raises RuntimeError if it can write neither beside the source nor in the user's home.
        with suppress(RuntimeError):
            return numba.njit(self.source, cache=True, **_NUMBA_OPTIONS)
        return numba.njit(self.source, **_NUMBA_OPTIONS)

    @property
    def _numba_type_(self) -> Any:
        """What numba takes this for when it meets it in compiled code."""
        return self._by_numba._numba_type_


def _flatten(values: tuple[Any, ...], words: list[Any]) -> tuple[object, ...]:
    """Add the values' words, and give what decides their types."""
    key: list[object] = [type(values)]
    for value in values:
        if isinstance(value, np.ndarray):
            words.append(id(value))
            key.append((value.dtype, value.ndim, value.flags.c_contiguous))
        elif isinstance(value, tuple):
            key.append(_flatten(value, words))
        else:
            words.append(int(value) if type(value) is np.bool_ else value)
            key.append(type(value))
    return tuple(key)


def _type_of(value: Any) -> Type:
    if isinstance(value, np.ndarray) and value.ndim:
        return ArrayType(value.dtype, value.ndim, value.flags.c_contiguous)
    if isinstance(value, tuple):
        return TupleType(tuple(map(_type_of, value)), getattr(value, "_fields", ()))
    if isinstance(value, int | float | np.integer | np.floating | np.bool_):
        return element(np.asarray(type(value)(0)).dtype)
    raise UnsupportedError(f"an argument of {type(value)}")


def _entry(function: Callable[..., Any], types: Type) -> Callable[[list[Any]], Any]:
    from viewer.core.compiler import machine

    w, given, taken = Writer(Module()), list[str](), list[str]()
    result = call(w, function, _receive(w, types, given).items)
    _send(w, tuple_of([constant(True), result]), taken)
    for block in (w.block, *w.failures):
        block.append("ret void")
    w.define("void @entry(ptr %arguments, ptr %results)")
    source = Path(function.__code__.co_filename)
    variant = hashlib.sha256(repr((source.parent.name, types)).encode()).hexdigest()[:12]
    code = machine.Code("\n".join(w.module.lines), source, f"{source.stem}.{function.__name__}.{variant}")
    pack, unpack = struct.Struct("".join(given)).pack, struct.Struct("".join(taken)).unpack
    new_results = ctypes.c_int64 * len(taken)

    def entry(words: list[Any]) -> Any:
        code.run(pack(*words), results := new_results())
        if not next(found := iter(unpack(results))):
            raise MemoryError
        return _rebuilt(result.type, found)

    return entry


def _word(w: Writer, address: str, type_: Type, formats: list[str]) -> Place:
    """The next word. `formats` has a letter of `struct` for each so far."""
    if kind(type_) not in _WORDS:
        raise UnsupportedError(f"Python cannot be given {type_}")
    held, letter = _WORDS[kind(type_)]
    formats.append(letter)
    return Place(held, memory.offset(w, address, len(formats) - 1, 8))


def _receive(w: Writer, type_: Type, formats: list[str]) -> Value:
    if isinstance(type_, TupleType):
        return tuple_of([_receive(w, item, formats) for item in type_.items], type_.names)
    if not isinstance(type_, ArrayType):
        return cast(w, memory.read(w, _word(w, "%arguments", type_, formats)), type_)
    array = w.let(f"load ptr, ptr {_word(w, '%arguments', 'u8', formats).address}, align 1")
    data, *lists = (w.let(f"load ptr, ptr {memory.offset(w, array, at)}") for at in (_DATA, _SHAPE, _STRIDES))
    places = (memory.offset(w, at, n, 8) for at in lists[: 1 if type_.contiguous else 2] for n in range(type_.ndim))
    return Value(type_, (data, *(w.let(f"load i64, ptr {place}") for place in places)))


def _send(w: Writer, value: Value, formats: list[str]) -> None:
    if isinstance(value.type, TupleType):
        for item in value.items:
            _send(w, item, formats)
    elif value.type != NONE:
        memory.write(w, _word(w, "%results", value.type, formats), value)


def _rebuilt(type_: Type, words: Iterator[Any]) -> Any:
    if isinstance(type_, TupleType):
        return tuple(_rebuilt(item, words) for item in type_.items)
    return None if type_ == NONE else bool(next(words)) if type_ == BOOL else next(words)
