import sys

from hpcmedia.cli.main import main

sys.exit(main())
