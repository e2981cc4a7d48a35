"""Entry point of ``python -m xdrought``."""

from xdrought.cli import main

if __name__ == "__main__":
    main()
