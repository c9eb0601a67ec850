import gc
import subprocess
import sys
import weakref

import numpy as np
import pytest

from viewer.core.arrays import compiled


@compiled
def _tail(values):
    return values[1:]


@compiled
def _first(values):
    if len(values) == 0:
        raise ValueError("it is empty")
    return values[0]


@compiled
def _borrow(pair):
    return _first(pair[0][1:]) + _first(pair[1])


@compiled
def _keep(values):
    values[1:] = values[:-1]
    return _tail(_tail(values))


def test_arrays_live_as_long_as_they_are_used_and_no_longer():
    values = np.arange(5.0)
    alive = weakref.ref(values)
    assert _borrow((values, values)) == 1
    kept = _keep(values)
    del values
    assert alive() is not None and kept.tolist() == [1, 2, 3]
    del kept
    gc.collect()
    assert alive() is None


def test_an_error_in_a_callee_reaches_python():
    with pytest.raises(ValueError, match="it is empty"):
        _borrow((np.ones(1), np.ones(1)))
    assert gc.isenabled()


def test_a_later_run_loads_a_function_with_its_callees_and_compiles_nothing(tmp_path):
    (tmp_path / "twice.py").write_text(
        "import sys\nfrom viewer.core.arrays import compiled\n"
        "@compiled\ndef twice(x): return 2 * x\n"
        "@compiled\ndef four_times(x): return twice(twice(x))\n"
        "print(four_times(3), 'numba.np.linalg' in sys.modules)"
    )
    printed = [subprocess.check_output([sys.executable, tmp_path / "twice.py"], text=True) for _ in range(2)]
    assert printed == ["12 True\n", "12 False\n"]


@pytest.mark.parametrize(
    "change",
    [
        "numba.version_info = numba.version_info._replace(short=(9, 0))",
        "del numba.core.compiler_machinery.AnalysisPass",
    ],
)
def test_plain_numba_serves_where_its_classes_may_have_changed(tmp_path, change):
    (tmp_path / "plain.py").write_text(
        f"import sys, numba\n{change}\n"
        "from viewer.atlases.float4 import float4\nfrom viewer.core.arrays import compiled\n"
        "@compiled\ndef twice(vector): return 2 * vector\n"
        "@compiled\ndef last(x): return twice(float4(0, 1, 2, x))[3]\n"
        "print(last(3), 'viewer.core.lean_compiler' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, tmp_path / "plain.py"], text=True) == "6.0 False\n"
