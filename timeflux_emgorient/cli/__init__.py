"""The `emgorient` command and the graph launcher."""
