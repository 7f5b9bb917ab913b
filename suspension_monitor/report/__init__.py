"""What people and other programs read: figures, pages, JSON and the trace."""
