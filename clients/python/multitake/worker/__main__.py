"""`python -m multitake.worker` is `multitake-worker`."""

from multitake.worker.command import main

main()
