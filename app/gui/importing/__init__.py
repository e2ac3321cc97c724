"""The import view: how another program's file is read."""
