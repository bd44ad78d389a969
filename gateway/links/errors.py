"""What can go wrong on a link. No message holds a phone number, a text or a password."""


class LinkError(Exception):
    """A connection or a bind failed or ended. The message is the cause."""


class SubmitRejected(Exception):
    """The operator refused the fragment, and would refuse it again."""


class SubmitInterrupted(Exception):
    """The operator has not confirmed the fragment. Another attempt may succeed."""
