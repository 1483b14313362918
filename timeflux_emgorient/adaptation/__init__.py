"""`Model.learn` and `Model.keep`: from one model to another."""
