"""The processes of a node: the worker, and gunicorn as its child or as its parent."""
