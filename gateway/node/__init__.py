"""A whole node: the worker in this process, and gunicorn as its child."""
