import sys

from amea.cli import main

sys.exit(main())
