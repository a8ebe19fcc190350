"""The workspace: publish, read, lock, recover."""
