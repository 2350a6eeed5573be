"""The commands that an editor sends by `workspace/executeCommand`."""
