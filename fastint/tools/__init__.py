"""The commands that join several layers, such as check, compare, explain, report and solve."""
