import importlib
import itertools
import math
import os
import re
import subprocess
import sys
from random import Random
from typing import NamedTuple

import llvmlite.binding as llvm
import numpy as np
import pytest

from viewer.core.arrays import compiled
from viewer.core.compiler import machine
from viewer.core.compiler.types import UnsupportedError

ROW = np.dtype([("point", "c16"), ("weight", "f4"), ("marks", "i4"), ("seen", "?")])
PRIMES, TABLE = (2, 3, 5, 7), np.array([[0.5, 1.5], [2.5, 3.5]])
POINTS = np.array([1 + 2j])


class Pair(NamedTuple):
    values: np.ndarray
    scale: float


@compiled
def _arithmetic(a, b):
    return a + b, a - b, a * b, a / b, a % b, a < b, a == b, min(a, b), max(a, b, 1), abs(a), a**3, a or b, not a


@compiled
def _bits(a, b):
    return a // b, a // 4, a % 8, a // 3, a % -3, a & b, a | b, a ^ b, a << 3, a >> 2, ~b, math.gcd(int(a), 12)


@compiled
def _functions(x):
    roots = math.sqrt(abs(x)), abs(x) ** 2.4, math.hypot(x, 2.0), math.sin(x), math.tan(x), math.radians(x)
    return roots, math.floor(x), math.ceil(x), int(x), np.floor(x), math.copysign(2.0, x), -x, 1 < x <= 3


@compiled
def _flow(count, step):
    total, last = 0, (0, 0)
    for outer in range(count, -count, step):
        inner = 0
        while True:
            inner += 1
            if inner % 2:
                continue
            if inner > outer:
                break
            total += inner / 2  # It was an integer until here.
            last = (last[1], outer + 0.5)
        for place, prime in enumerate(PRIMES):
            total += prime * PRIMES[-1 - place] * TABLE[place % 2, -1]
    return total, last, outer


@compiled
def _fibonacci(n):
    return n if n < 2 else _fibonacci(n - 1) + _fibonacci(n - 2)


@compiled
def _views(pair, start, stop):
    part, sums = pair.values[start:stop, 1:], np.zeros(2, np.int32)
    for row in part:
        sums[0] += row[0]
        sums[1] += row[-1] * pair.scale
        row[1] = -1
    return sums[0], sums[1], part.shape, part.size, len(pair.values[-1][:stop])


@compiled
def _turn(rows):
    for index in range(len(rows)):
        row = rows[index]
        row.point, row.weight = row.point * 1j - 2, row.point.imag
        row.marks |= 4
        row.seen = row.point != -2


@compiled
def _mixed_widths(floats, levels, count):
    total = floats[0]
    for _ in range(count):
        total += floats[1] * levels[0]
    return total, floats[0] * floats[1], floats[0] * 3, levels[0] + levels[1], levels[0] - 255, levels[1] << 60


@compiled
def _doubled(values):
    return values * 2


@pytest.mark.parametrize("numbers", [(-7, 3, 12, -1), (-7.5, 0.25, 3.0, 1e-3)])
def test_arithmetic_is_pythons(numbers):
    for a, b in itertools.product((0 * numbers[0], *numbers), numbers):
        assert _arithmetic(a, b) == pytest.approx(_arithmetic.source(a, b), rel=1e-15)
        assert _functions(float(b)) == _functions.source(float(b))
        if isinstance(a, int):
            assert _bits(a, b) == _bits.source(a, b)


def test_division_by_zero_is_no_error_and_integers_wrap():
    assert _arithmetic(-1.0, 0.0)[3] == -math.inf and _bits(5, 0)[0] == _arithmetic(5, 0)[4] == 0
    assert _arithmetic(2**62, 2**62)[:3] == (-(2**63), 0, 0)


def test_loops_and_recursion_go_as_in_python():
    assert [_flow(7, step) for step in (-1, -3)] == [_flow.source(7, step) for step in (-1, -3)]
    assert _flow(7, 2) == (0, (0, 0), 0)
    assert _fibonacci(20) == 6765


@pytest.mark.parametrize("view", [np.s_[:], np.s_[::-2, ::2]])
def test_views_are_numpys(view):
    for start, stop in itertools.product((-20, -2, 0, 1, 20), repeat=2):
        ours, numpys = np.arange(60, dtype=np.int16).reshape(2, 5, 6) % 30
        assert _views(Pair(ours[view], 2.0), start, stop) == _views.source(Pair(numpys[view], 2.0), start, stop)
        assert (ours == numpys).all()


def test_records_are_changed_in_place():
    rows = np.array([(1 + 2j, 0, 1, False), (0, 9, 4, True)], ROW)
    assert _turn(rows) is None
    assert rows.tolist() == [(-4 + 1j, 2, 5, True), (-2, 0, 4, False)]


def test_narrow_numbers_widen_as_numba_has_them(monkeypatch):
    arguments = np.array([0.1, 1 / 3], np.float32), np.array([200, 249], np.uint8), 1000
    ours = _mixed_widths(*arguments)
    monkeypatch.setenv("TEXELSCOPE_COMPILER", "numba")
    assert ours == compiled(_mixed_widths.source)(*arguments)
    assert ours[3:5] == (449, -55)


def test_what_is_outside_the_subset_goes_to_numba_unless_that_is_refused(monkeypatch):
    with pytest.raises(UnsupportedError, match=r"test_compiler\.py:\d+"):
        _doubled(np.ones(2))
    monkeypatch.delenv("TEXELSCOPE_COMPILER")
    assert _doubled(np.ones(2)).tolist() == [2, 2]


@compiled
def _deepest(depth, count):
    scratch = np.zeros(count if depth == 0 else 9, np.int64)
    scratch[count % 9] = count
    return scratch[depth + 1] + (_deepest(depth - 1, count) if depth else 0)


@pytest.mark.parametrize("form", ["rough", "optimised"])
def test_lack_of_memory_is_an_error_through_every_caller(form, monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(machine, "_SMALL_LINES", 0 if form == "rough" else math.inf)
    kernel = compiled(_deepest.source)
    with pytest.raises(MemoryError):
        kernel(3, 2**55)
    assert kernel(3, 10) == 10


@compiled
def _there(n):
    return 0.5 if n == 0 else _back(n - 1)


@compiled
def _back(n):
    return _there(n)


@compiled
def _from_one(n):
    for place, _ in enumerate(PRIMES, start=1):
        n += place
    return n


@pytest.mark.parametrize("kernel", [_there, _from_one])
def test_what_would_be_mistranslated_is_refused(kernel):
    with pytest.raises(UnsupportedError):
        kernel(3)


@compiled
def _tables_and_shifts(count):
    return TABLE.T[0, 1], POINTS.real[0], POINTS.imag[0], 1 << 65, 1 << count


def test_views_of_globals_are_told_apart_and_long_shifts_are_defined():
    assert _tables_and_shifts(65) == (2.5, 1, 2, 2, 2)


def _expression(random, depth, whole):
    """Of the variables a to h. If `whole`, it is an integer or a boolean."""
    if depth == 0:
        return random.choice([*"abcde", "3", "-5", *([] if whole else [*"fgh", "0.7"])])
    forms = ["{} + {}", "{} - {}", "{} * {}", "min({}, {})", "max({}, {})", "{} % ({} + 1 or 2)", "{} if e else {}"]
    if whole:
        forms += ["{} // {}", "{} & {}", "{} | {}", "{} ^ {}", "{} >> ({} & 7)", "np.int16({} + {})", "{} < {} + g"]
    else:
        forms += ["{} / {}", "({} * f) ** 2 + {}", "math.sqrt(abs({} * {}))", "np.float32({}) * {}", "{} and {}"]
    operands = (f"({_expression(random, depth - 1, whole or random.random() < 0.2)})" for _ in range(2))
    return random.choice(forms).format(*operands)


def test_random_expressions_of_mixed_types_have_numbas_bits(tmp_path, monkeypatch):
    random = Random(0)
    expressions = [_expression(random, 2, whole=number % 2) for number in range(40)]
    lines = [f"    out[{number}] = {text}" for number, text in enumerate(expressions)]
    head = "import math\nimport numpy as np\ndef mixed(a, b, c, d, e, f, g, h, out):"
    (tmp_path / "mixed.py").write_text("\n".join([head, *lines]))
    monkeypatch.syspath_prepend(tmp_path)
    function, types = importlib.import_module("mixed").mixed, ["i1", "i4", "i8", "u1", "?", "f4", "f4", "f8"]
    inputs = [
        [
            np.array(random.uniform(0 if code == "u1" else -120, 120) * (random.random() < 0.8)).astype(code)[()]
            for code in types
        ]
        for _ in range(50)
    ]
    results = np.zeros((2, len(inputs), len(expressions)))
    for compiler, rows in zip(("direct", "numba"), results, strict=True):
        monkeypatch.setenv("TEXELSCOPE_COMPILER", compiler)
        kernel = compiled(function)
        for arguments, row in zip(inputs, rows, strict=True):
            kernel(*arguments, row)
    for text, ours, numbas in zip(expressions, *results.transpose(0, 2, 1), strict=True):
        np.testing.assert_array_equal(ours, numbas, text)


@compiled
def _calls_c(values, x):
    scratch, more = np.zeros(len(values)), np.empty(len(values))
    for i in range(len(values)):
        more[i], values[i] = values[i], 0
    angles = math.sin(x) * math.cos(x) + math.tan(x) + math.asin(x) + math.acos(x) + math.atan2(x, x + x)
    powers = math.exp(x) + math.log(x) + math.log2(x) + x**x + 2.0**x + math.hypot(x, x) + x % (x * x)
    return angles + powers + np.floor(x) + np.ceil(x) + np.rint(x) + scratch[int(x)] + more[int(x)]


@pytest.mark.parametrize(
    "triple",
    ["x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu", "arm64-apple-darwin23", "x86_64-pc-windows-msvc"],
)
def test_on_any_system_code_calls_only_functions_whose_presence_is_checked(triple, monkeypatch):
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    try:
        target = llvm.Target.from_triple(triple).create_target_machine(opt=3, codemodel="small")
    except RuntimeError:
        pytest.skip("this llvmlite cannot compile for it")
    assemblies, real = [], machine.Code
    monkeypatch.setattr(machine, "Code", lambda text, *rest: assemblies.append(text) or real(text, *rest))
    for width in (np.float32, np.float64):
        compiled(_calls_c.source)(np.ones(9, width), width(0.5))
    listings = (target.emit_assembly(machine.transformed(text, target, "optimised")) for text in assemblies)
    called = set(re.findall(r"^\s+(?:callq?|bl)\s+([A-Za-z_]\w*)(?![\w.])", "".join(listings), re.MULTILINE))
    called = {name.removeprefix("_") for name in called} if "apple" in triple else called
    assert {"pow", "free"} <= called <= set(machine.C_FUNCTIONS)


def test_without_a_function_of_the_c_library_numba_takes_over(monkeypatch):
    monkeypatch.setattr(llvm, "address_of_symbol", lambda name: None)
    with pytest.raises(UnsupportedError, match="C library has no"):
        compiled(_functions.source)(2.0)


SCRIPT = """
import sys
from viewer.core.arrays import compiled
from viewer.core.compiler import machine
machine._SMALL_LINES, machine._SECONDS_A_LINE = 0, float(sys.argv[1])
@compiled
def times(x): return FACTOR * x
@compiled
def twice(x): return times(times(x))
print(twice(3), twice(3), 'numba' in sys.modules)
"""


def test_code_is_kept_optimised_once_it_is_worth_it_and_replaced_if_stale_or_damaged(tmp_path):
    def run(factor, patience):
        (tmp_path / "twice.py").write_text(SCRIPT.replace("FACTOR", str(factor)))
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "code")}
        printed = subprocess.check_output([sys.executable, tmp_path / "twice.py", str(patience)], text=True, env=env)
        assert printed == f"{3 * factor**2} {3 * factor**2} False\n"
        return {path.suffixes[-2]: path.stat().st_mtime_ns for path in (tmp_path / "code").iterdir()}

    assert list(run(2, 1)) == [".rough"]
    both = run(2, -1)
    assert set(both) == {".rough", ".optimised"} and run(2, -1) == both
    for path in (tmp_path / "code").iterdir():
        path.write_bytes(path.read_bytes()[:100])
    assert run(2, -1) != both
    run(5, 1)
