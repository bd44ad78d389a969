"""A simulated dispatch system: the service that we call, and the client that calls us."""
