"""What a traced function is handed in place of numbers, and how that answers Python."""
