"""The one runtime for every learned model. `training/` makes the weights."""
