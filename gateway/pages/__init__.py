"""What the console and the desk share: the login, the request's context and the wording."""
