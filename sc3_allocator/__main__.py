"""`python -m sc3_allocator` is the `sc3` command."""

import sys

from sc3_allocator.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
