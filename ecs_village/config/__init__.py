"""Loading scenario files into a checked `Scenario`, and describing or saving one.

These terms are used throughout the package. A setting is one key with its value. A layer is the content of one file,
dict or override, and a scenario is made by applying its layers in order. A study is a scenario with experiments, and
its arms are the named alternatives that it compares. A manifest is the record of a scenario that is stored with its
results. A place is the file and line at which something was written.
"""
