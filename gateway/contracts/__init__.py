"""What SOAP parties say to each other: our contracts, theirs, and the envelope around both."""
