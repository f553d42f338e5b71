"""Ask and tell: questions, answers and corrections, in Python or in files that a person fills in."""
