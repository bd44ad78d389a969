"""How a SOAP message fails."""


class SoapFault(Exception):
    """A message that cannot be used. `cause` is safe to record; `description` may quote it."""

    def __init__(self, cause: str, detail: str = "", *, code: str = "Client") -> None:
        super().__init__(cause)
        self.cause = cause
        self.detail = detail
        self.description = f"{cause}: {detail}" if detail else cause
        self.code = code
