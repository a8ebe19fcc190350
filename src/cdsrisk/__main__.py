"""`python -m cdsrisk`."""

from cdsrisk.cli import main

if __name__ == "__main__":
    main()
