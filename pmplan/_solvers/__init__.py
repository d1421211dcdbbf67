"""The only code that knows CBC, HiGHS, their logs and their processes."""
