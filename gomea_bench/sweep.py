"""python -m gomea_bench.sweep"""

from gomea_bench import terminal
from gomea_bench.commands.sweep import sweep

__all__ = ["sweep"]

if __name__ == "__main__":
    terminal.run_command(sweep)
