"""What people read: the page with its files, and the table in the terminal."""
