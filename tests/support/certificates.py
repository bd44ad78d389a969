"""Certificates that expire when a test wants them to."""

from datetime import UTC, datetime, timedelta

import trustme


def expiring_in(days, path):
    """Writes a certificate for loopback with its key, and returns the setting for it."""
    now = datetime.now(UTC)
    times = {"not_before": now - timedelta(days=400), "not_after": now + timedelta(days=days)}
    trustme.CA().issue_cert("127.0.0.1", **times).private_key_and_cert_chain_pem.write_to_path(path)
    return {"cert_file": str(path), "key_file": str(path)}
