"""The report's page: its template and scripts, and the data that they select from and draw."""
