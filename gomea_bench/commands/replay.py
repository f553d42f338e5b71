"""gomea-bench replay DIR RUN_ID"""

import traceback
from typing import Annotated

from typer import Argument, Exit, Option

from gomea_bench import terminal


def replay(
    folder: Annotated[str, Argument(metavar="DIR", help="A result folder, or its URL.")],
    run_id: Annotated[str, Argument(help="From the column run_id, or from `status`.")],
    debug: Annotated[bool, Option("--pdb", help="Open Python's debugger where the run raises an exception.")] = False,
) -> None:
    """Repeat a stored run in this process, and say whether it matched.

    This runs the code that the folder keeps, so a folder is as trusted as a script. Exit status 1 means no match.
    """
    from gomea_bench.experiment.replaying.repeating import StoredRun
    from gomea_bench.results.failures import describe_failure

    stored = StoredRun.find(folder, run_id)
    row = stored.row
    console = terminal.console()
    console.print(f"{row['algorithm']} on {row['problem']} {row['size']}, repeat {row['repeat']}, seed {row['seed']}")
    if row["status"] == "failed":
        console.print(f"The stored run failed:\n{describe_failure(row)}\n\nRepeating it:")
    try:
        result = stored.repeat()
    except (Exception, SystemExit) as error:
        traceback.print_exc()
        differences = stored.differences_of_failure(error)
        if debug:
            import pdb

            pdb.post_mortem(error.__traceback__)
    else:
        console.print(f"{result.status} after {result.evaluations:,} evaluations")
        differences = stored.differences(result)
    if differences:
        console.print(f"It does not match the stored run: {'; '.join(differences)}.")
        raise Exit(1)
    console.print("It matches the stored run.")
