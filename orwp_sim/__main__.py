"""`python -m orwp_sim` is `orwp-sim`."""

from orwp_sim.cli import main

if __name__ == "__main__":
    main()
