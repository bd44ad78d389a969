import time


def eventually(condition, *, timeout=20, what=None):
    """Poll until `condition()` gives something true, and return that."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        if time.monotonic() > deadline:
            code = condition.__code__ if hasattr(condition, "__code__") else None
            place = f"{code.co_filename}:{code.co_firstlineno}" if code else repr(condition)
            raise AssertionError(f"{what or place}: still {value!r} after {timeout} s")
        time.sleep(0.02)
    return value
