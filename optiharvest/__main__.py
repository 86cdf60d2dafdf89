"""The `optiharvest` command starts here, so that a module which hides one of ours is noticed first."""

from service.cli import main

__all__ = ["main"]

if __name__ == "__main__":
    main()
