"""Ensembles of a hub's models, and what each member adds."""
