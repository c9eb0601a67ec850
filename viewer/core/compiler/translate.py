"""A Python function's syntax tree as LLVM assembly, for one set of argument types.

A variable has the type of what was last assigned to it. Where paths meet, it takes the type that holds them all. At the
head of a loop that is not known until its end, so the function is written again whenever a guess proves too narrow.
"""

from __future__ import annotations

import ast
import builtins
import linecache
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from viewer.core.compiler import memory
from viewer.core.compiler.library import FUNCTIONS, length
from viewer.core.compiler.memory import Place, Slice
from viewer.core.compiler.numbers import binary, cast, compare, halves, select, unary
from viewer.core.compiler.types import (
    BOOL,
    COMPLEX,
    INT,
    NOTHING,
    RecordType,
    TupleType,
    Type,
    UnsupportedError,
    Value,
    common,
    constant,
    layout,
    tuple_of,
    unified,
    zero,
)
from viewer.core.compiler.writer import Callee, Module, Primitive, Writer, label

Variables = dict[str, Value]
Path = tuple[list[str], Variables]
"""A block that has yet to be ended, and the variables at its end."""


class _TooNarrowError(Exception):
    """A guess has been corrected, and the function must be written again."""


def call(w: Writer, function: Callable[..., Any], arguments: list[Value]) -> Value:
    """Call a Python function, which is first added to the module if need be."""
    key, functions = (function, tuple(argument.type for argument in arguments)), w.module.functions
    if key not in functions:
        functions[key] = Callee(f"@{function.__name__.strip('<>')}.{len(functions)}")
        _Function(w.module, function).define(functions[key], key[1])
    callee = functions[key]
    callee.called, structure, count = True, _structure(callee.result), len(layout(callee.result))
    result = w.let(f"call {structure} {callee.name}({_operands(tuple_of(arguments))})")
    if callee.can_fail:
        w.require(w.let(f"extractvalue {structure} {result}, {count}"))
    return Value(callee.result, tuple(w.let(f"extractvalue {structure} {result}, {n}") for n in range(count)))


def _structure(type_: Type) -> str:
    """What a function returns: its result's parts, and whether it had the memory that it needed."""
    return f"{{{', '.join((*layout(type_), 'i1'))}}}"


def _operands(value: Value) -> str:
    return ", ".join(map(" ".join, zip(layout(value.type), value.parts, strict=True)))


@cache
def _definitions(file: str) -> dict[int, ast.FunctionDef]:
    """By their first lines."""
    found = (node for node in ast.parse("".join(linecache.getlines(file))).body if isinstance(node, ast.FunctionDef))
    return {min([node.lineno, *(each.lineno for each in node.decorator_list)]): node for node in found}


@cache
def _assigned(node: ast.AST) -> frozenset[str]:
    if isinstance(node, ast.Name):
        return frozenset([node.id] if isinstance(node.ctx, ast.Store) else [])
    if isinstance(node, ast.expr) and not isinstance(node, ast.Tuple):
        return frozenset()
    return frozenset().union(*map(_assigned, ast.iter_child_nodes(node)))


class _Function:
    w: Writer
    variables: Variables

    def __init__(self, module: Module, function: Callable[..., Any]) -> None:
        self.module, self.function, code = module, function, function.__code__
        node = _definitions(code.co_filename).get(code.co_firstlineno)
        if node is None or node.name != code.co_name:
            raise UnsupportedError(f"{code.co_name} is not defined at the top level of a file")
        self.node, self.line = node, node.lineno
        self.widened: dict[tuple[ast.AST, str], Type | None] = {}  # at a loop's head; None if no one type will do
        self.partial: set[str] = set()  # read where only some paths have assigned them; on the others they are zero
        self.returns: list[Path] = []
        self.loops: list[tuple[list[Path], list[Path]]] = []  # the paths that continue each, and those that leave it

    def define(self, callee: Callee, types: tuple[Type, ...]) -> None:
        while True:
            try:
                return self._define(callee, types)
            except _TooNarrowError:
                continue
            except UnsupportedError as error:
                error.add_note(f"at {self.function.__code__.co_filename}:{self.line}")
                raise

    def _define(self, callee: Callee, types: tuple[Type, ...]) -> None:
        self.w = w = Writer(self.module)
        names = [argument.arg for argument in self.node.args.args]
        if len(names) != len(types):
            raise UnsupportedError("every argument must be given, by position")
        arguments = [Value(type_, tuple(w.name() for _ in layout(type_))) for type_ in types]
        self.variables, self.returns, self.loops = dict(zip(names, arguments, strict=True)), [], []
        self.run([*self.node.body, ast.Return(None, lineno=self.line)])
        result = self.meet(self.returns)
        if (w.allocations and "ptr" in layout(result.type)) or (callee.called and result.type != INT):
            raise UnsupportedError(f"this function cannot return {result.type}")
        callee.result, callee.can_fail = result.type, bool(w.failures)
        structure, packed = _structure(result.type), "zeroinitializer"
        result = tuple_of([result, constant(True)])
        result = self.meet([(w.block, {"": result}), *((block, {"": zero(result.type)}) for block in w.failures)])
        for slot in w.allocations:
            w.external("void", "free", "ptr " + w.let(f"load ptr, ptr {slot}"))
        for number, (type_, part) in enumerate(zip(layout(result.type), result.parts, strict=True)):
            packed = w.let(f"insertvalue {structure} {packed}, {type_} {part}, {number}")
        w.do(f"ret {structure} {packed}")
        w.define(f"internal {structure} {callee.name}({_operands(tuple_of(arguments))})")

    # Paths, and where they meet.

    def leave(self, paths: list[Path], variables: Variables) -> None:
        if self.w.block:
            paths.append((self.w.block, dict(variables)))
        self.w.block = []

    def join(self, paths: list[Path]) -> Variables:
        """Go on in a block to which they all lead."""
        if len(paths) < 2:
            self.w.block, variables = paths[0] if paths else ([], {})
            return variables
        target, variables = self.w.new_block(), {}
        for name in dict.fromkeys(name for _, known in paths for name in known):
            values = [known[name] for _, known in paths if name in known]
            type_: Type | None = values[0].type
            if len(values) == len(paths) and values.count(values[0]) == len(values):
                variables[name] = values[0]
            elif len(values) == len(paths) or name in self.partial:
                for value in values:
                    type_ = type_ and unified(type_, value.type)
                if type_:
                    variables[name] = Value(type_, tuple(self.w.name() for _ in layout(type_)))
                    self.phi(target, name, variables[name], paths)
        self.branch(paths, target)
        self.w.block = target
        return variables

    def phi(self, target: list[str], name: str, result: Value, paths: list[Path]) -> None:
        sources = []
        for self.w.block, known in paths:
            value = cast(self.w, known[name], result.type) if name in known else zero(result.type)
            sources.append([f"[{part}, {label(self.w.block)}]" for part in value.parts])
        for part, type_, *incoming in zip(result.parts, layout(result.type), *sources, strict=True):
            target.insert(1, f"{part} = phi {type_} {', '.join(incoming)}")

    def branch(self, paths: list[Path], target: list[str]) -> None:
        for block, _ in paths:
            block.append(f"br label {label(target)}")

    def meet(self, paths: list[Path]) -> Value:
        """The result of an expression, which each path has under the empty name."""
        if not paths:
            raise UnsupportedError("a function that never returns")
        common(*(known[""].type for _, known in paths))
        return self.join(paths)[""]

    # Statements.

    def run(self, statements: list[ast.stmt]) -> None:
        for node in statements:
            if self.w.block:
                self.line = node.lineno
                self.statement(node)

    def statement(self, node: ast.stmt) -> None:
        w = self.w
        match node:
            case ast.Assign(targets, value):
                result = self.value(value)
                for target in targets:
                    self.assign(target, result)
            case ast.AnnAssign(target, _, ast.expr() as value):
                self.assign(target, self.value(value))
            case ast.AugAssign(ast.Name() as target, operator, value):
                self.assign(target, binary(w, type(operator), self.value(target), self.value(value)))
            case ast.AugAssign(target, operator, value):
                place = self.place(target)
                memory.write(w, place, binary(w, type(operator), self.read(place), self.value(value)))
            case ast.If(test, body, otherwise):
                ends: list[Path] = []
                before, other = dict(self.variables), w.fork(self.truth(test))
                self.run(body)
                self.leave(ends, self.variables)
                w.block, self.variables = other, before
                self.run(otherwise)
                self.leave(ends, self.variables)
                self.variables = self.join(ends)
            case ast.While(test, _, []):
                endless = isinstance(test, ast.Constant) and test.value
                self.loop(node, lambda: None if endless else self.truth(test), lambda: None)
            case ast.For(orelse=[]):
                self.for_loop(node)
            case ast.Continue() | ast.Break():
                self.leave(self.loops[-1][isinstance(node, ast.Break)], self.variables)
            case ast.Return(returned):
                self.leave(self.returns, {"": self.value(returned) if returned else NOTHING})
            case ast.Expr(ast.Call() as value):
                self.value(value)
            case ast.Expr(ast.Constant()) | ast.Pass():
                pass
            case _:
                raise UnsupportedError(type(node).__name__)

    def assign(self, target: ast.expr, value: Value) -> None:
        if isinstance(target, ast.Name):
            self.variables[target.id] = value
        elif isinstance(target, ast.Tuple):
            for one, item in zip(target.elts, value.items, strict=True):
                self.assign(one, item)
        else:
            memory.write(self.w, self.place(target), value)

    def for_loop(self, node: ast.For) -> None:
        w, source, counter = self.w, node.iter, f"counter {len(self.loops)}"
        callee = self.known(source.func) if isinstance(source, ast.Call) and not source.keywords else None
        start, step, items = constant(0), constant(1), None
        if isinstance(source, ast.Call) and callee is range:
            bounds = [cast(w, self.value(argument), INT) for argument in source.args]
            start, stop, step = (*bounds, step)[:3] if len(bounds) > 1 else (start, bounds[0], step)
        else:
            numbered = isinstance(source, ast.Call) and callee is enumerate and len(source.args) == 1
            items = self.value(source.args[0] if isinstance(source, ast.Call) and numbered else source)
            stop = length(w, items)

        def goes_on() -> Value:
            at = self.variables[counter]
            if step.literal:
                return compare(w, ast.Lt if step.literal > 0 else ast.Gt, at, stop)
            rising = compare(w, ast.Gt, step, constant(0))
            return select(w, rising, compare(w, ast.Lt, at, stop), compare(w, ast.Gt, at, stop))

        def advance() -> None:
            value = at = self.variables[counter]
            if items:
                value = self.read(self.subscript(items, [Value("u8", at.parts)]))
            self.variables[counter] = w.value(INT, f"add nsw {at.operand}, {step.parts[0]}")
            self.assign(node.target, tuple_of([at, value]) if callee is enumerate else value)

        self.variables[counter] = start
        self.loop(node, goes_on, advance, counter)
        self.variables.pop(counter, None)

    def loop(
        self, node: ast.For | ast.While, goes_on: Callable[[], Value | None], advance: Callable[[], None], *own: str
    ) -> None:
        w, names = self.w, sorted(_assigned(node).union(own))
        back: list[Path] = []
        out: list[Path] = []
        self.leave(back, self.variables)
        head, carried = w.new_block(), {}
        for name in names:
            before = self.variables.pop(name, None)
            if type_ := self.widened.get((node, name), before and before.type):
                type_ = unified(type_, before.type) if before else type_
            if type_:
                carried[name] = Value(type_, tuple(w.name() for _ in layout(type_)))
        w.block, w.in_loop = head, True
        self.variables |= carried
        if condition := goes_on():
            out.append((w.fork(condition), dict(self.variables)))
        self.loops.append((back, out))
        advance()
        self.run(node.body)
        self.leave(back, self.variables)
        self.loops.pop()
        w.in_loop = bool(self.loops)

        guessed = dict(self.widened)
        for name in names:
            if name in carried or (name in self.partial and (node, name) not in guessed):
                types = [known[name].type for known in (carried, *(known for _, known in back)) if name in known]
                type_ = types[0] if types else None
                for other in types:
                    type_ = type_ and unified(type_, other)
                if type_ != (carried[name].type if name in carried else None):
                    self.widened[node, name] = type_
        if self.widened != guessed:
            raise _TooNarrowError
        for name, value in carried.items():
            self.phi(head, name, value, back)
        self.branch(back, head)
        self.variables = self.join(out)

    # Expressions.

    def truth(self, node: ast.expr) -> Value:
        if isinstance(node, ast.BoolOp):
            return self.either(node.op, [lambda one=one: self.truth(one) for one in node.values])  # type: ignore[misc]
        return cast(self.w, self.value(node), BOOL)

    def either(self, operator: ast.boolop, operands: list[Callable[[], Value]]) -> Value:
        """`and` or `or`, which work out no more operands than they need."""
        w, ends = self.w, []
        for operand in operands[:-1]:
            value = operand()
            condition = cast(w, value, BOOL) if isinstance(operator, ast.And) else unary(w, ast.Not, value)
            ends.append((w.fork(condition), {"": value}))
        self.leave(ends, {"": operands[-1]()})
        return self.meet(ends)

    def value(self, node: ast.expr) -> Value:
        w = self.w
        match node:
            case ast.Name(name) if name in self.variables:
                return self.variables[name]
            case ast.Name(name) if name in self.function.__code__.co_varnames:
                if name in self.partial:
                    raise UnsupportedError(f"{name} has no one type here")
                self.partial.add(name)
                raise _TooNarrowError
            case ast.Name() | ast.Attribute() if (found := self.known(node)) is not None:
                return self.constant(found)
            case ast.Constant(number):
                return self.constant(number)
            case ast.Subscript() | ast.Attribute():
                return self.read(self.place(node))
            case ast.BinOp(left, operator, right):
                return binary(w, type(operator), self.value(left), self.value(right))
            case ast.UnaryOp(ast.Not(), operand):
                return unary(w, ast.Not, self.truth(operand))
            case ast.UnaryOp(sign, operand):
                return unary(w, type(sign), self.value(operand))
            case ast.Compare(left, operators, others):
                chain = [self.value(left)]

                def link() -> Value:
                    chain.append(self.value(others[len(chain) - 1]))
                    return compare(w, type(operators[len(chain) - 2]), *chain[-2:])

                return self.either(ast.And(), [link] * len(others))
            case ast.BoolOp(connective, operands):
                return self.either(connective, [lambda one=one: self.value(one) for one in operands])  # type: ignore[misc]
            case ast.IfExp(test, body, otherwise):
                ends: list[Path] = []
                other = w.fork(self.truth(test))
                self.leave(ends, {"": self.value(body)})
                w.block = other
                self.leave(ends, {"": self.value(otherwise)})
                return self.meet(ends)
            case ast.Tuple(items):
                return tuple_of([self.value(item) for item in items])
            case ast.Call(callee, arguments, []):
                return self.call(self.known(callee), arguments)
        raise UnsupportedError(ast.unparse(node))

    def known(self, node: ast.expr) -> Any:
        """The global, or the attribute of one, that this names. Otherwise None."""
        if isinstance(node, ast.Name) and node.id not in self.function.__code__.co_varnames:
            return self.function.__globals__.get(node.id, getattr(builtins, node.id, None))
        if isinstance(node, ast.Attribute) and (owner := self.known(node.value)) is not None:
            return getattr(owner, node.attr)
        return None

    def constant(self, found: Any) -> Value:
        if isinstance(found, tuple):
            return tuple_of([self.constant(item) for item in found], getattr(found, "_fields", ()))
        if isinstance(found, np.ndarray):
            return memory.constant_array(self.w, found)
        return NOTHING if found is None else constant(found)

    def call(self, callee: Any, arguments: list[ast.expr]) -> Value:
        if callee is np.empty or callee is np.zeros:
            dtype = self.known(arguments[1]) if arguments[1:] else float
            if dtype is not None:
                return memory.allocate(self.w, self.value(arguments[0]), np.dtype(dtype), callee is np.zeros)
        values = [self.value(argument) for argument in arguments]
        if isinstance(callee, Primitive):
            return callee.write(self.w, *values)
        if callee in FUNCTIONS:
            return FUNCTIONS[callee](self.w, *values)
        if function := getattr(callee, "source", None):
            return call(self.w, function, values)
        raise UnsupportedError(f"a call to {callee}")

    def read(self, place: Place | Value) -> Value:
        return memory.read(self.w, place) if isinstance(place, Place) else place

    def place(self, node: ast.expr) -> Place | Value:
        """What a subscript or an attribute names: a place if it can be assigned to."""
        if isinstance(node, ast.Subscript):
            owner, indices = self.value(node.value), node.slice
            return self.subscript(
                owner, list(map(self.index, indices.elts if isinstance(indices, ast.Tuple) else [indices]))
            )
        if not isinstance(node, ast.Attribute):
            raise UnsupportedError(ast.unparse(node))
        owner, name = self.value(node.value), node.attr
        if isinstance(owner.type, RecordType):
            return memory.field(self.w, owner, name)
        if isinstance(owner.type, TupleType) and name in owner.type.names:
            return owner.items[owner.type.names.index(name)]
        if owner.type == COMPLEX and name in ("real", "imag"):
            return halves(owner)[name == "imag"]
        if name in ("shape", "size"):
            shape = memory.shape_of(owner)
            return tuple_of(shape) if name == "shape" else memory.size_of(self.w, shape)
        raise UnsupportedError(ast.unparse(node))

    def index(self, node: ast.expr) -> Value | Slice:
        if isinstance(node, ast.Slice) and node.step is None:
            return Slice(*(self.value(bound) if bound else None for bound in (node.lower, node.upper)))
        return self.value(node)

    def subscript(self, owner: Value, indices: list[Value | Slice]) -> Place | Value:
        if isinstance(owner.type, TupleType | str):
            if len(indices) > 1 or not isinstance(number := indices[0], Value):
                raise UnsupportedError(f"a slice of {owner.type}")
            if isinstance(owner.type, TupleType):
                return memory.item(self.w, owner, number)
            return self.w.value("f4", f"extractelement {owner.operand}, {cast(self.w, number, INT).operand}")
        return memory.index(self.w, owner, indices)
