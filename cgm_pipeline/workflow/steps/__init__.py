"""One module for each rule: its `Settings`, its job `run`, and last its `sections` of the page.

Snakemake loads these modules to plan a run, so each function imports the libraries that it needs.
docs/development.md shows how to add a step.
"""
