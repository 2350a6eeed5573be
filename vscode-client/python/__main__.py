"""The bundle's entry point: `python -I -S FOLDER lsp` imports from FOLDER and Python's library."""

import runpy

runpy.run_module("chorister", run_name="__main__")
