"""The blocks from which a hybrid rule draws its candidates."""
