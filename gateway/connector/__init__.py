"""The link to O2's SMS Connector, from which messages are fetched over SOAP."""
