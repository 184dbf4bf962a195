"""``python -m ucac``."""

from ucac.cli import main

if __name__ == "__main__":
    main()
