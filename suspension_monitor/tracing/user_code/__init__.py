"""The user's code as Python runs it: which it is, where it stands, and its bytecode."""
