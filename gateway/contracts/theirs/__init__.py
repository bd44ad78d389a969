"""Speaks our contract in the words of another party's WSDL files."""
