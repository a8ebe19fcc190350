"""A folder of input files to validated, reconciled inputs."""
