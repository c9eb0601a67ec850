"""The compiler behind `core.arrays.compiled`: plain numerical Python, straight to LLVM.

It takes a subset of what numba takes, with the same results, and compiles it about ten times as fast. That is the
difference between a first picture in seconds and one in a minute. docs/compiler.md lists the subset.

    kernel -> translate (numbers, memory, library) -> writer -> machine
"""
