"""The commands that join several layers, such as check, compare, explain, report and solve."""

import fastint.methods  # noqa: F401 (reading a store's study needs the methods' tables)
