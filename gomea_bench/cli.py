"""gomea-bench, or python -m gomea_bench.cli"""

from gomea_bench.commands.app import app, main

__all__ = ["app", "main"]

if __name__ == "__main__":
    main()
