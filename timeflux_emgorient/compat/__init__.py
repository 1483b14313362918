"""What is kept only for released programs. Nothing else in the package uses it."""
