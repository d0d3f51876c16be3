"""ARAIM's protection levels and monitor. docs/araim-proof.md has the symbols, and why the steps agree.

`full/` solves every fault mode, and is the whole algorithm by itself. A large study first takes two cheaper steps:
`screen/` bounds every exclusion candidate, and `bounded/` solves a few modes and proves that the rest change nothing.
"""
