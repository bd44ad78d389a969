"""The gateway for Czech emergency SMS."""
