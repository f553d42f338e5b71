"""From result folders, archives and logs to a `Study`: the runs that may be analysed together."""
