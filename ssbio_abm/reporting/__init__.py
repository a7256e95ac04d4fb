"""The functions that describe each result, in sentences for people and as a dict for programs.

A result names its function in `_description_`. The functions read its public attributes and import
no result class, so this folder lies below the results, and the command starts quickly.
"""
