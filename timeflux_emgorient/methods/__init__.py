"""The published methods: a folder for each paper, with its parts and its recipes."""
