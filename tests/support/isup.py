def number_parameter(digits, *, nature=3, second=0x10):
    """The octets of a number parameter. `second` is octet 2: the plan and the indicators."""
    odd = len(digits) % 2
    padded = digits + "0" * odd
    swapped = "".join(high + low for low, high in zip(padded[::2], padded[1::2], strict=True))
    return bytes([odd << 7 | nature, second]) + bytes.fromhex(swapped)
