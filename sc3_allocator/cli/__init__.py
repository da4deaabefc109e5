"""The `sc3` command: one module a verb."""
