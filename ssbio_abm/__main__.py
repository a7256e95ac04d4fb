"""``python -m ssbio_abm`` is the ``ssbio`` command."""

from ssbio_abm.cli.main import main

if __name__ == "__main__":
    main()
