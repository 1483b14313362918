"""Models: recipes, classifiers, decoding and the model file."""
