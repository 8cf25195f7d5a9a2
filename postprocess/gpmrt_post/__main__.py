import sys

from gpmrt_post.cli import main

sys.exit(main())
