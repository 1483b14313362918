"""A model as C99 for a microcontroller: the hand-written parts in ``c/``, and their constants."""
