"""Vector kernels written in Python and compiled by LLVM.

A kernel's Python function runs once, with `Value`s in place of numbers, and each operation on them writes one
instruction. So Python's own `if` and `for` choose and unroll at compile time, while `when` and `loop` act at run time.

`core.compiler` cannot express the byte shuffles and 16-bit products that the filters need, so these kernels are written
as LLVM assembly for llvmlite.
"""
