"""Read-only questions that the pages and the command line ask of a workspace."""
