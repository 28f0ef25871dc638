"""Runs lotka and its peers on the same work, and prints the ratios with the errors achieved."""

import sys

import kernels
import solvers

RACES = {
    "kernels": kernels.kernels,
    "long-session": kernels.long_session,
    "interrupts": kernels.interrupts,
    "food-chain": solvers.food_chain,
    "scan": solvers.scan,
    "basins": solvers.basins,
    "mackey-glass": solvers.mackey_glass,
    "cycles": solvers.cycles,
    "robertson": solvers.robertson,
    "ring": solvers.ring,
    "reproduce": kernels.reproduce,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(RACES):
        sys.exit(f"there is no race {', '.join(unknown)}; there are: {', '.join(RACES)}")
    for chosen in sys.argv[1:] or RACES:
        RACES[chosen]()
