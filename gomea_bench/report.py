"""python -m gomea_bench.report"""

from gomea_bench import terminal
from gomea_bench.commands.report import report

__all__ = ["report"]

if __name__ == "__main__":
    terminal.run_command(report)
