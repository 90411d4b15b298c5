"""One module for each format. A reader of JSON returns None for a document that is not its own."""
