"""`python -m chorister` is the `chorister` command."""

from chorister.cli.main import main

if __name__ == "__main__":
    main()
