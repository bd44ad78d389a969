"""The flows. Each runs in one step: a transaction that holds the lock of its phone."""
