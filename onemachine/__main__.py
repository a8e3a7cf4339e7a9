"""`python -m onemachine`."""

from onemachine.cli import main

if __name__ == "__main__":
    main()
