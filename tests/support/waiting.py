import time


def eventually(condition, *, timeout=20, what=None):
    """Poll until `condition()` gives something true, and return that."""
    started = time.monotonic()
    while not (value := condition()):
        waited = time.monotonic() - started
        if waited > timeout:
            code = condition.__code__ if hasattr(condition, "__code__") else None
            place = f"{code.co_filename}:{code.co_firstlineno}" if code else repr(condition)
            raise AssertionError(f"{what or place}: still {value!r} after {timeout} s")
        # Many conditions cost queries, so a long wait asks less often.
        time.sleep(min(0.01 + waited / 10, 0.1))
    return value
