"""All that is stored about one number: exporting it, erasing it, and holding it."""
