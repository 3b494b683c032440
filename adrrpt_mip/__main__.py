"""`python -m adrrpt_mip` is the `adrrpt` command."""

from adrrpt_mip.cli import main

if __name__ == "__main__":
    main()
