"""Côté-Allard et al. 2019: the methods of the 3DC armband."""
